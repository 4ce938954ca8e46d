//! State folders that a release left in the middle of a transfer.

use std::fs;

use crate::common::copy_folder;
use crate::common::rig::{Rig, http_get};
use crate::fixtures::{self, input};

#[test]
fn frozen_state_folders_resume_their_transfer_and_remember_what_was_delivered() {
    let rig = Rig::new();
    copy_folder(&fixtures::path("ship-state"), &rig.path("ship/state"));
    copy_folder(&fixtures::path("shore-state"), &rig.path("shore/state"));
    let shore = rig.shore();
    let ship = rig.ship();

    rig.expect("ship/second.uf", &input("second"));
    assert_eq!(ship.await_deliveries(1, "frame"), ["delta"]);
    assert!(rig.proxy.bytes() < ship.await_frame_bytes("second.uf"));

    // The frozen ledger lists this one, so it is not published again.
    rig.put("first.uf", &input("first"));
    rig.deliver(&ship, "last", b"last");
    rig.await_queue(0);
    assert_eq!(rig.inbox(), ["last", "second.uf"]);
    assert_eq!(ship.lines("ERROR"), [""; 0]);
    assert_eq!(shore.lines("ERROR"), [""; 0]);
}

#[test]
fn the_frozen_picture_is_still_served_after_two_starts() {
    let rig = Rig::new();
    copy_folder(&fixtures::path("shore-state"), &rig.path("shore/state"));
    let png = fs::read(rig.path("shore/state/ships/ship/latest.png")).unwrap();

    for _ in 0..2 {
        let shore = rig.shore();

        let response = http_get(shore.address("status page"), "/ships/ship/latest.png");
        assert!(response.ends_with(&*String::from_utf8_lossy(&png)));
        rig.await_status("shore", "/peers/0/newest_scan/layer", "exact");
    }
}
