//! Figures in status that could mislead.

use crate::common::rig::Rig;
use crate::common::{uf, volume};

fn status_text(rig: &Rig, side: &str) -> String {
    rig.run(&format!("status --config {side}.toml")).out
}

#[test]
fn a_volumes_layers_count_as_one_file_and_the_released_keys_stay() {
    let rig = Rig::new();
    rig.append("ship.toml", "mode = 'progressive'");
    let _ship = rig.ship();
    rig.put("0.uf", &volume(0));
    rig.put("1.uf", &volume(1));

    let status = rig.await_status("ship", "/peers/0/queue_files", 8);
    assert_eq!(status["peers"][0]["files_waiting"], 2);
    assert!(status_text(&rig, "ship").contains("0 delivered, 2 queued"));
    assert_eq!(
        rig.run("queue --json --config ship.toml").json()[0]["why"],
        "link-down"
    );

    let _shore = rig.shore();
    rig.await_queue(0);
    for side in ["ship", "shore"] {
        let status = rig.await_status(side, "/peers/0/files_arrived", 2);
        assert!(status["peers"][0]["delivered"].as_u64() > Some(2));
        assert!(status_text(&rig, side).contains("2 delivered"));
    }
}

#[test]
fn a_scan_that_is_dated_ahead_raises_an_alarm_until_the_clock_is_right() {
    let (rig, ship, _shore) = Rig::running("");

    rig.deliver(
        &ship,
        "ahead.uf",
        &uf::scanned_from_now(&volume(0), 9 * 60 + 30),
    );

    assert!(rig.await_alarm("shore", "clock").contains("which is 9h "));
    rig.deliver(&ship, "right.uf", &uf::scanned_from_now(&volume(1), -1));
    rig.await_all_well("shore");
}

#[test]
fn an_old_volume_that_is_copied_in_does_not_become_the_newest_scan() {
    let (rig, ship, _shore) = Rig::running("");
    rig.deliver(&ship, "old.uf", &uf::scanned_at(&volume(0), 0));
    rig.await_listed("old.uf", "complete");
    assert!(status_text(&rig, "shore").contains("very old: "));
    rig.deliver(&ship, "new.uf", &uf::scanned_from_now(&volume(1), -1));

    rig.deliver(&ship, "copied.uf", &uf::scanned_at(&volume(2), 5));

    rig.await_listed("copied.uf", "complete");
    let scan = &rig.status("shore").unwrap()["peers"][0]["newest_scan"];
    assert!(scan["age_seconds"].as_u64() < Some(3600), "{scan}");
}

#[test]
fn a_paused_ships_queue_is_shown_with_its_age() {
    let (rig, _ship, _shore) = Rig::running("");
    rig.await_status("shore", "/peers/0/files_waiting", 0);
    assert!(!status_text(&rig, "shore").contains("as of"));

    rig.run("pause --config ship.toml").ok();

    rig.await_alarm("shore", "paused");
    assert!(status_text(&rig, "shore").contains("in the spool), as of "));
}
