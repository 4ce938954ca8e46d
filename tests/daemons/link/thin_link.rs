//! Reduced volumes, previews and alerts on the link.

use crate::common::rig::Rig;
use crate::common::{entries, noise, uf, volume, wait_for};

#[test]
fn reduced_volumes_have_their_own_folder_and_other_files_stay_exact() {
    let (rig, ship, _shore) = Rig::running("mode = 'reduced'");
    rig.put("a.uf", &volume(0));
    uf::assert_assimilated(&volume(0), &rig.arrival("ship.reduced/a.uf"));
    rig.deliver(&ship, "notes", b"not a volume");
    assert_eq!(rig.inbox(), ["notes"]);
}

#[test]
fn previews_go_first_and_exact_files_follow_against_them() {
    let rig = Rig::new();
    rig.append(
        "ship.toml",
        "mode = 'preview-then-lossless'\nmethod = 'best'",
    );
    let _ship = rig.ship();
    rig.put("0", &volume(0));
    rig.await_queue(2);
    rig.put("1", &volume(1));
    rig.await_queue(4);

    let shore = rig.shore();

    assert_eq!(shore.await_deliveries(4, "file"), ["1", "0", "1", "0"]);
    assert_eq!(
        shore.await_deliveries(4, "fidelity"),
        ["preview", "preview", "exact", "exact"]
    );
    rig.expect("ship/0", &volume(0));
    let preview = rig.arrival("ship.reduced/0");
    let against_preview =
        uflink::compress(&volume(0), Some(&preview), &Default::default()).unwrap();
    assert_eq!(
        shore.await_deliveries(4, "bytes")[3],
        against_preview.len().to_string()
    );
}

#[test]
fn alerts_overtake_a_frame_that_is_on_its_way() {
    let (rig, _ship, shore) = Rig::running("alerts = true\nalert-dbz = 25\nrate = '200 kbit/s'");
    rig.put("large", &noise(1, 10_000_000));
    rig.await_status("shore", "/peers/0/transfer/file", "large");
    rig.put("a.uf", &volume(0));
    let path = wait_for("alerts", || {
        entries(&rig.path("shore/inbox/ship.alerts")).pop()
    });
    let written: serde_json::Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    let texts: Vec<&str> = written["features"]
        .as_array()
        .unwrap()
        .iter()
        .map(|storm| storm["properties"]["text"].as_str().unwrap())
        .collect();
    assert_eq!(
        texts,
        rig.run("alert ship/outbox/a.uf --dbz 25")
            .ok()
            .lines()
            .collect::<Vec<_>>()
    );
    assert!(shore.lines("delivered").is_empty());
}
