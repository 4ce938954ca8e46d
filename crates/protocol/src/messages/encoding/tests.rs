//! Compares each message that version 2 adds with the bytes that release 1.1.0 gives it.

use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::*;
use crate::ContentHash;
use crate::messages::definitions::{Origin, Run};

/// One line of hexadecimal for each sample, in their order. Lines are only ever added.
const FROM_SHIP: &str = include_str!("../../../../../tests/fixtures/v2/messages-from-ship");
const FROM_SHORE: &str = include_str!("../../../../../tests/fixtures/v2/messages-from-shore");

fn parsed<M: DeserializeOwned>(sample: Value) -> M {
    serde_json::from_str(&sample.to_string()).unwrap_or_else(|error| panic!("{sample}: {error}"))
}

fn assert_frozen<M: Message + PartialEq + std::fmt::Debug>(samples: &[M], frozen: &str) {
    let encoded: Vec<String> = samples.iter().map(|it| hex::encode(it.encode())).collect();
    assert_eq!(encoded, frozen.lines().collect::<Vec<_>>());
    for (sample, line) in samples.iter().zip(frozen.lines()) {
        assert_eq!(
            M::decode(&hex::decode(line).unwrap()).as_ref(),
            Some(sample)
        );
    }
}

fn start(fidelity: &str, layering: Layering) -> ShipMessage {
    let file = json!({
        "name": b"2026/a.h5",
        "modified": { "seconds": -1, "nanoseconds": 2 },
        "fidelity": fidelity,
        "sequence": 3,
        "strategy": 4,
        "length": 300,
        "content": ContentHash::of(b"file"),
    });
    let offer = json!({
        "file": file,
        "is_newest": true,
        "reference": ContentHash::of(b"reference"),
        "frame": crate::FrameId::of(b"frame"),
        "frame_length": 200,
    });
    ShipMessage::Start(
        parsed(json!(5)),
        crate::messages::definitions::Offer {
            layering,
            ..parsed(offer)
        },
    )
}

fn report() -> Value {
    let entry = |status| json!({ "name": b"a.uf", "time": -6, "is_volume": true, "fate": status });
    let fates = ["queued", "held", "dropped", "unsent", "lost"];
    let mut changes = fates
        .map(|status| json!({ "Add": [7, entry(status)] }))
        .to_vec();
    changes.extend([json!({ "Set": [8, "held"] }), json!({ "Remove": 9 })]);
    let reasons =
        "not-aboard lost left-alone too-large unreadable no-room changed only-reduced withdrawn";
    let declined = reasons
        .split(' ')
        .map(|reason| json!([10, { "Declined": reason }]));
    let mut replies: Vec<Value> = declined.collect();
    replies.push(json!([11, { "Found": { "names": [b"b.uf"], "rest": 12 } }]));
    json!({ "Report": {
        "setup": { "version": "1.1.0", "mode": "progressive" },
        "load": {
            "queue_files": 1,
            "queue_bytes": 2,
            "drops": 3,
            "budget": { "today": 4, "limit": 5 },
            "path_budget": { "today": 6, "limit": 7 },
        },
        "alarms": [{ "kind": "folder", "message": "a message" }],
        "files": { "kept_pages": [1, 2], "changes": changes, "digest": [1, 2, 3, 4] },
        "replies": replies,
        "serial": 13,
    } })
}

#[test]
fn a_ships_messages_keep_their_bytes() {
    let hello = ShipMessage::Hello {
        protocols: parsed(json!({ "oldest": 1, "newest": 2 })),
        timeout_ms: 180_000,
        origin: Some(Origin {
            run: Run(7),
            path: parsed(json!("vsat")),
        }),
    };
    let layered = Layering {
        is_laid_out: true,
        lower: Some(ContentHash::of(b"lower")),
        is_translated: false,
    };
    let translated = Layering {
        is_translated: true,
        ..Layering::default()
    };
    let mut samples = vec![
        hello,
        start("exact", Layering::default()),
        start("sketch", layered),
        start("glance", translated),
        parsed(json!({ "Piece": [{ "offer_id": 5, "offset": 4096 }, b"bytes"] })),
        parsed(json!({ "Withdraw": 5 })),
        parsed(json!({ "Probe": [0, 0, 0] })),
        parsed(json!({ "Present": 6 })),
        parsed(report()),
    ];
    for close_reason in [
        "idle",
        "path-budget-spent",
        "budget-spent",
        "paused",
        "stopping",
    ] {
        samples.push(parsed(json!({ "Leaving": close_reason })));
    }
    assert_frozen(&samples, FROM_SHIP);
}

#[test]
fn what_release_1_2_adds_keeps_its_bytes() {
    const FROZEN: &str = include_str!("../../../../../tests/fixtures/v3/messages-from-ship");
    let sourced = |placement: Value| {
        let mut message = start("exact", Layering::default());
        if let ShipMessage::Start(_, offer) = &mut message {
            offer.sourcing = parsed(json!({ "has_source": true, "is_bulk": false }));
            offer.file.placement = parsed(placement);
        }
        message
    };
    let mut message = parsed(report());
    if let ShipMessage::Report(report) = &mut message {
        let month = json!({ "spent": 1, "limit": 2, "forecast": 3, "renewal": 4 });
        report.sources = parsed(json!([{ "name": "met", "queue_files": 5, "queue_bytes": 6 }]));
        report.months = parsed(json!({ "ship": month, "path": null }));
    }
    let samples = [
        sourced(json!("keep")),
        sourced(json!("replace")),
        sourced(json!({ "append": { "log": 2, "offset": 100 } })),
        message,
    ];
    assert_frozen(&samples, FROZEN);

    let welcome = ShoreMessage::Welcome {
        protocol: 2,
        capabilities: parsed(json!({ "frame_version": 2, "methods": 3, "max_file_size": 4 })),
        ship: parsed(json!("ship")),
    };
    assert_frozen(
        &[welcome],
        include_str!("../../../../../tests/fixtures/v3/messages-from-shore"),
    );
}

#[test]
fn a_shores_messages_keep_their_bytes() {
    let requests = json!([
        { "id": 1, "subject": { "name": b"a.uf" } },
        { "id": 2, "subject": { "period": { "from": -3, "to": 4, "first": 5 } } },
    ]);
    let samples = [
        json!({ "Received": { "offer_id": 5, "offset": 4101 } }),
        json!("Echo"),
        json!({ "RollCall": 6 }),
        json!({ "Twin": true }),
        json!({ "Noted": null }),
        json!({ "Noted": { "3": [1, 2, 3, 4] } }),
        json!({ "Requests": requests }),
    ];
    assert_frozen::<ShoreMessage>(&samples.map(parsed), FROM_SHORE);
}
