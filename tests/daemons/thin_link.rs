//! Reduced volumes, previews and alerts on the link.

use crate::common::daemon::field;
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
    rig.append("ship.toml", "mode = 'preview-then-lossless'");
    let _ship = rig.ship();
    for step in 0..2 {
        rig.put(step.to_string(), &volume(step));
        rig.await_queue(2 * u64::from(step) + 2);
    }
    let shore = rig.shore();
    let order: Vec<String> = shore
        .await_lines("delivered", 4)
        .iter()
        .map(|line| {
            ["file", "fidelity", "frame"]
                .map(|name| field(line, name))
                .join(" ")
        })
        .collect();
    assert_eq!(
        order,
        [
            "1 preview intra",
            "0 preview delta",
            "1 exact delta",
            "0 exact delta"
        ]
    );
    rig.expect("ship/0", &volume(0));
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
