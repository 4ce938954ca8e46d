//! `changes = "replace"`

use std::time::Duration;

use super::{ashore, running};
use crate::common::rig::Rig;
use crate::common::{noise, wait_until};

const PICTURES: (&str, &str) = ("png", "changes = 'replace'");

#[test]
fn only_the_newest_version_waits_and_crosses() {
    let rig = Rig::new();
    rig.set_sources(&[PICTURES]);
    let _ship = rig.ship();
    for version in 1..=5 {
        rig.put_on("png", "latest", &noise(version, 10_000 * version as usize));
        wait_until("that version alone in the spool", || {
            let bytes = rig.status("ship").unwrap()["spool_bytes"].as_u64().unwrap();
            (10_000 * version..10_000 * version + 1000).contains(&bytes)
        });
    }

    let shore = rig.shore();

    rig.expect("ship/png/latest", &noise(5, 50_000));
    rig.await_queue(0);
    assert_eq!(shore.await_deliveries(1, "file"), ["png/latest"]);
    rig.await_all_well("ship");
}

#[test]
fn a_file_that_changes_back_is_replaced_again_also_at_the_top_level_and_across_restarts() {
    let (rig, mut ship, mut shore) = running("changes = 'replace'", &[]);

    for content in ["calm", "gale", "calm", "gale"] {
        rig.put("wind", content.as_bytes());
        rig.await_content("ship/wind", content.as_bytes());
        rig.kill_and_restart_shore(&mut shore);
        rig.kill_and_restart_ship(&mut ship);
    }

    assert_eq!(rig.inbox(), ["wind"]);
}

#[test]
fn a_file_that_changes_faster_than_it_crosses_still_arrives_and_never_goes_back() {
    let (rig, _ship, _shore) = running("", &[PICTURES]);
    rig.proxy.shape(200_000.0, Duration::from_millis(20));
    let version = |number: u64| [&number.to_be_bytes()[..], &noise(number, 100_000)].concat();

    let mut written = 0;
    let mut seen = Vec::new();
    wait_until("three versions ashore", || {
        written += 1;
        rig.put_on("png", "latest", &version(written));
        if let Ok(bytes) = std::fs::read(rig.path("shore/inbox/ship/png/latest")) {
            let number = u64::from_be_bytes(bytes[..8].try_into().unwrap());
            assert!(bytes == version(number));
            seen.push(number);
            seen.dedup();
        }
        seen.len() == 3
    });

    assert!(seen.is_sorted());
    rig.await_content("ship/png/latest", &version(written));
    assert_eq!(ashore(&rig, "png"), ["latest"]);
    rig.await_all_well("ship");
}
