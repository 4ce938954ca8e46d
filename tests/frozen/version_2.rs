//! What release 1.1.0 adds: methods 8 and 9, protocol 2, and more in the state folders.
//!
//! `cargo test --test frozen record_version_2 -- --ignored` records whatever is missing.

use std::fs;
use std::path::PathBuf;

use uflink::{Method, Options, compress, decompress};

use crate::common::formats::{self, USUAL};
use crate::common::peer::{Peer, from_shore};
use crate::common::program::reduce_to;
use crate::common::rig::Rig;
use crate::common::{
    bunzip2, bzip2, copy_folder, entries, file_name, in_repository, options, wait_until,
};
use crate::conversation::read_conversation;
use crate::fixtures::{FROM_SHIP, FROM_SHORE, NO_REFERENCE, input};

const FRAMES: usize = 32;
/// Under a budget no layer is skipped.
const EVERY_LAYER: &str = "mode = 'progressive'\ndaily-budget = '100 GB'\nalerts = true";
const LAYERS: usize = 4;

fn path(below: &str) -> PathBuf {
    in_repository("tests/fixtures/v2").join(below)
}

fn own_input(name: &str) -> Vec<u8> {
    bunzip2(&path(&format!("inputs/{name}.bz2")))
}

/// The files of the recorded conversation and state: two in UF and two in ODIM.
fn cargo() -> [(&'static str, Vec<u8>); 4] {
    [
        ("first.uf", input("first")),
        ("first.h5", own_input("earlier-odim-h5")),
        ("second.uf", input("second")),
        ("second.h5", own_input("odim-h5")),
    ]
}

/// A frame holds its file's hash, which decoding checks.
#[test]
fn every_frozen_frame_with_a_recipe_decodes_with_and_without_vector_instructions() {
    let frames = entries(&path("frames"));
    assert_eq!(frames.len(), FRAMES);

    for path in frames {
        let name = file_name(&path);
        let reference = match name.split('.').nth(1).unwrap() {
            NO_REFERENCE => None,
            name => Some(own_input(name)),
        };
        for portable in [false, true] {
            let mut options = Options::default();
            options.portable = portable;
            let rebuilt = decompress(&fs::read(&path).unwrap(), reference.as_deref(), &options);
            assert_eq!(rebuilt.err(), None, "{name}");
        }
    }
}

/// Its frames have both a reference and a lower layer, by methods 8 and 9.
#[test]
fn a_shore_rebuilds_every_layer_that_a_frozen_ship_sent() {
    let rig = Rig::new();
    let shore = rig.shore();
    let mut ship = Peer::ship(&rig, shore.address("listening"));

    for message in read_conversation(&path("conversation")) {
        if message.is_from_ship {
            ship.send(&message.bytes);
        } else if message.bytes[0] == from_shore::DELIVERED {
            let mut answers = std::iter::from_fn(|| ship.receive());
            let is_verdict =
                |it: &Vec<u8>| [from_shore::DELIVERED, from_shore::REFUSED].contains(&it[0]);
            assert_eq!(answers.find(is_verdict), Some(message.bytes));
        }
    }

    for (name, file) in cargo() {
        rig.expect(format!("ship/{name}"), &file);
        assert_eq!(rig.await_listed(name, "complete")["layer"], "exact");
    }
    for layer in ["glance", "sketch", "reduced"] {
        let names = entries(&rig.path(format!("shore/inbox/ship.{layer}")));
        let names: Vec<String> = names.iter().map(|path| file_name(path)).collect();
        assert_eq!(
            names,
            ["first.h5.uf", "first.uf", "second.h5.uf", "second.uf"]
        );
    }
    assert_eq!(shore.lines("ERROR"), [""; 0]);
}

#[test]
fn frozen_state_folders_finish_their_layers_and_answer_their_request() {
    let rig = Rig::new();
    rig.append("ship.toml", EVERY_LAYER);
    copy_folder(&path("ship-state"), &rig.path("ship/state"));
    copy_folder(&path("shore-state"), &rig.path("shore/state"));
    let shore = rig.shore();
    let ship = rig.ship();
    let [asked_for, delivered, waiting @ ..] = cargo();

    for (name, file) in waiting.iter().chain([&asked_for]) {
        rig.expect(format!("ship/{name}"), file);
    }
    rig.arrival("ship.reduced/second.h5.uf");

    // The frozen ledger lists this one, so it is not published again.
    rig.put(delivered.0, &delivered.1);
    rig.deliver(&ship, "last", b"last");
    let status = rig.await_status("ship", "/peers/0/queue_files", 0);
    assert_eq!(status["peers"][0]["resyncs"], 0);
    assert_eq!(rig.inbox(), ["first.uf", "last", "second.h5", "second.uf"]);
    assert_eq!(rig.await_request("first.uf")["state"], "delivered");
    for daemon in [ship, shore] {
        assert_eq!(daemon.lines("ERROR"), [""; 0]);
        assert_eq!(daemon.lines("damaged"), [""; 0]);
    }
}

#[test]
#[ignore = "it adds fixtures"]
fn record_version_2() {
    record_frames();
    if !path("conversation").try_exists().unwrap() {
        record_conversation();
    }
    if !path("ship-state").try_exists().unwrap() {
        record_state();
    }
}

fn add(below: &str, make: impl FnOnce() -> Vec<u8>) {
    if !path(below).try_exists().unwrap() {
        fs::create_dir_all(path(below).parent().unwrap()).unwrap();
        fs::write(path(below), make()).unwrap();
    }
}

fn record_frames() {
    let add_frame = |name: &str, file: &[u8], reference: &str, method: Method| {
        let name = name.replace('.', "-");
        add(&format!("frames/{name}.{reference}.{method}"), || {
            let reference = (reference != NO_REFERENCE).then(|| own_input(reference));
            compress(file, reference.as_deref(), &options(method)).unwrap()
        });
    };
    for (name, file) in formats::all_in("sound") {
        add_frame(&name, &file, NO_REFERENCE, Method::Best);
    }
    for name in [
        "one-array-of-another-deflate.h5",
        "floats-of-every-value.h5",
    ] {
        add_frame(
            name,
            &formats::file(&format!("odd/{name}")),
            NO_REFERENCE,
            Method::Fast,
        );
    }
    for name in USUAL {
        let reference = format!("earlier-{}", name.replace('.', "-"));
        let earlier = formats::file(&format!("earlier/{name}"));
        add(&format!("inputs/{reference}.bz2"), || bzip2(&earlier));
        add_frame(
            name,
            &formats::file(&format!("sound/{name}")),
            &reference,
            Method::Best,
        );
    }

    let odim = formats::file("sound/odim.h5");
    add("inputs/odim-h5.bz2", || bzip2(&odim));
    add("inputs/preview.bz2", || {
        bzip2(&reduce_to("assimilation", &odim).1)
    });
    for method in [Method::Fast, Method::Pan] {
        add_frame("odim.h5", &odim, "earlier-odim-h5", method);
    }
    for method in [Method::LpRlm, Method::Rle, Method::RleBlocks] {
        add_frame("odim.h5", &odim, NO_REFERENCE, method);
    }
    let doubles = formats::file("sound/odim-doubles.h5");
    for method in [Method::Best, Method::Fast] {
        add_frame("odim.h5", &odim, "preview", method);
        add_frame("odim-doubles.h5", &doubles, "preview", method);
    }
    add("inputs/doubles.bz2", || bzip2(&doubles));
    add_frame(
        "changed-doubles.h5",
        &[&doubles[..], b"changed"].concat(),
        "doubles",
        Method::Best,
    );
}

/// Relays between the real daemons.
fn record_conversation() {
    let rig = Rig::new();
    rig.append("ship.toml", &format!("{EVERY_LAYER}\nmethod = 'best'"));
    let _ship = rig.ship();
    let mut to_ship = Peer::shore(&rig);
    let shore = rig.shore();
    let mut to_shore = Peer::ship(&rig, shore.address("listening"));
    let mut recording = Vec::new();
    let mut relay = |sender: u8, from: &mut Peer, to: &mut Peer| {
        let message = from.poll()?;
        to.send(&message);
        recording.push(sender);
        recording.extend((message.len() as u16).to_be_bytes());
        recording.extend(&message);
        Some(message[0])
    };
    for (name, file) in cargo() {
        rig.put(name, &file);
        let mut delivered = 0;
        while delivered < LAYERS {
            relay(FROM_SHIP, &mut to_ship, &mut to_shore);
            let answer = relay(FROM_SHORE, &mut to_shore, &mut to_ship);
            delivered += usize::from(answer == Some(from_shore::DELIVERED));
        }
    }
    add("conversation", || recording);
}

/// Two files are ashore, and the first has been lost there and asked for again. Both daemons
/// are killed part-way through the layers of the third, with the fourth waiting.
fn record_state() {
    let (rig, mut ship, mut shore) = Rig::running(&format!("{EVERY_LAYER}\nmethod = 'best'"));
    let [first, second, third, fourth] = cargo();
    for (name, file) in [&first, &second] {
        rig.put(name, file);
        rig.expect(format!("ship/{name}"), file);
    }
    rig.await_queue(0);
    rig.proxy.allow(Some(9000));
    rig.put(third.0, &third.1);
    rig.proxy.await_stall();
    rig.put(fourth.0, &fourth.1);
    let hash = uflink::Hash::of(&fourth.1).to_string();
    wait_until("the last file to be taken", || {
        rig.text("ship/state/seen.journal").contains(&hash)
    });
    fs::remove_file(rig.path("shore/inbox/ship/first.uf")).unwrap();
    rig.run("request ship first.uf --config shore.toml").ok();
    ship.kill();
    shore.kill();
    copy_folder(&rig.path("ship/state"), &path("ship-state"));
    copy_folder(&rig.path("shore/state"), &path("shore-state"));
}
