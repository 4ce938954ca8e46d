//! A spool at its limit, and a disk that is full before that.

use std::fs::{self, File, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::time::SystemTime;

use crate::common::daemon::Daemon;
use crate::common::rig::Rig;
use crate::common::{entries, noise, uf, volume, wait_until};

const FILE_BYTES: usize = 100_000;

fn file(number: u64) -> Vec<u8> {
    noise(number, FILE_BYTES)
}

/// Each is put in only when the last has been dealt with, so their order is certain.
fn put_in_turn(rig: &Rig, numbers: std::ops::Range<u64>) {
    let dealt_with = |status: serde_json::Value| {
        status["drops"].as_u64().unwrap() + status["peers"][0]["queue_files"].as_u64().unwrap()
    };
    for number in numbers {
        let before = dealt_with(rig.status("ship").unwrap());
        rig.put(number.to_string(), &file(number));
        wait_until("the file to be spooled", || {
            rig.status("ship").map(dealt_with) > Some(before)
        });
    }
}

fn ship_with_room_for_two(rig: &Rig) -> Daemon {
    rig.append("ship.toml", "spool-limit = '250 kB'\nsettle = '20 ms'");
    rig.ship()
}

#[test]
fn touching_delivered_files_displaces_nothing_and_sends_nothing() {
    let rig = Rig::new();
    let shore = rig.shore();
    let ship = ship_with_room_for_two(&rig);
    for number in 0..3 {
        rig.deliver(&ship, &number.to_string(), &file(number));
    }
    drop(shore);
    put_in_turn(&rig, 3..5);

    fs::set_permissions(rig.outbox("0"), Permissions::from_mode(0o444)).unwrap();
    File::open(rig.outbox("1"))
        .unwrap()
        .set_modified(SystemTime::now())
        .unwrap();
    fs::write(rig.outbox("2"), file(2)).unwrap();
    // An empty file waits longer than any of those.
    fs::write(rig.outbox("marker"), b"").unwrap();

    let status = rig.await_status("ship", "/peers/0/queue_files", 3);
    assert_eq!(status["drops"], 0);
    let _shore = rig.shore();
    rig.await_queue(0);
    assert_eq!(rig.inbox(), ["0", "1", "2", "3", "4", "marker"]);
    assert!(ship.lines("already has it").is_empty());
}

#[test]
fn dropped_files_that_are_still_in_the_folder_go_when_there_is_room_even_after_a_restart() {
    let rig = Rig::new();
    let mut ship = ship_with_room_for_two(&rig);
    put_in_turn(&rig, 0..5);
    assert!(
        rig.await_alarm("ship", "dropped")
            .contains("raise spool-limit")
    );
    rig.await_status("ship", "/drops", 3);
    wait_until("the drops to be recorded", || {
        entries(&rig.path("ship/state/spool")).len() == 2
    });

    rig.kill_and_restart_ship(&mut ship);
    let _shore = rig.shore();

    for number in 0..5 {
        rig.expect(format!("ship/{number}"), &file(number));
    }
    rig.await_all_well("ship");
}

#[test]
fn a_dropped_file_that_leaves_the_folder_is_lost_and_says_so_until_a_reload() {
    let rig = Rig::new();
    let ship = ship_with_room_for_two(&rig);
    put_in_turn(&rig, 0..3);

    fs::remove_file(rig.outbox("0")).unwrap();
    ship.await_line("lost 0");
    let _shore = rig.shore();
    rig.await_queue(0);

    assert!(rig.await_alarm("ship", "dropped").contains("lost 0"));
    assert_eq!(rig.status("ship").unwrap()["drops"], 1);
    ship.reload();
    rig.await_all_well("ship");
}

fn ship_on_a_disk_of(rig: &Rig, size: &str) -> Daemon {
    fs::create_dir(rig.path("ship/state/spool")).unwrap();
    rig.ship_after_mounting(&format!(
        "mount -t tmpfs -o size={size} none ship/state/spool"
    ))
}

#[test]
#[ignore = "needs `unshare` and mount namespaces"]
fn on_a_full_disk_the_oldest_files_go_and_each_is_counted() {
    let rig = Rig::new();
    let ship = ship_on_a_disk_of(&rig, "256k");
    for number in 0..5 {
        rig.put(number.to_string(), &file(number));
        // As a processor that keeps only its last file.
        rig.await_status("ship", "/drops", number.saturating_sub(1));
        rig.await_queue(2.min(number + 1));
        fs::remove_file(rig.outbox(&number.to_string())).unwrap();
    }

    let _shore = rig.shore();
    rig.await_queue(0);

    assert_eq!(rig.inbox(), ["3", "4"]);
    assert!(ship.await_line("dropped 0").contains("the disk is full"));
    assert_eq!(rig.status("ship").unwrap()["drops"], 3);
}

#[test]
#[ignore = "needs `unshare` and mount namespaces"]
fn delivered_references_never_keep_a_new_volume_off_a_full_disk() {
    let rig = Rig::new();
    rig.append("ship.toml", "method = 'bzip2'");
    let _shore = rig.shore();
    let ship = ship_on_a_disk_of(&rig, "256k");

    for step in 0..8 {
        // Noise for gates, so that each takes a good share of the disk.
        let noisy = uf::with_fields_edited(&volume(step), |_, field| {
            field.gates.fill_with(|| fastrand::i16(..));
        });
        rig.deliver(&ship, &format!("{step}.uf"), &noisy);
    }

    let status = rig.status("ship").unwrap();
    assert_eq!(status["drops"], 0);
    assert!(status["spool_bytes"].as_u64().unwrap() > 128_000);
}

#[test]
fn a_file_whose_label_is_damaged_in_the_spool_is_taken_again() {
    let rig = Rig::new();
    let mut ship = rig.ship();
    rig.put("a.uf", &volume(0));
    rig.await_queue(1);
    ship.kill();

    fs::write(&entries(&rig.path("ship/state/spool"))[0], b"noise").unwrap();
    let _ship = rig.ship();
    let _shore = rig.shore();

    rig.expect("ship/a.uf", &volume(0));
}

#[test]
fn a_dropped_file_that_is_touched_keeps_its_place_in_the_order() {
    let rig = Rig::new();
    let ship = ship_with_room_for_two(&rig);
    put_in_turn(&rig, 1..4);
    rig.await_status("ship", "/drops", 1);
    // Long enough that the touch is still settling when the file's turn comes.
    rig.edit("ship.toml", "settle = '20 ms'", "settle = '1 min'");
    ship.reload();
    let written = |path| fs::metadata(path).unwrap().modified().unwrap();
    let first_written = written(rig.outbox("1"));

    let touched = File::open(rig.outbox("1")).unwrap();
    touched.set_modified(SystemTime::now()).unwrap();
    let _shore = rig.shore();

    rig.expect("ship/1", &file(1));
    assert_eq!(written(rig.path("shore/inbox/ship/1")), first_written);
}
