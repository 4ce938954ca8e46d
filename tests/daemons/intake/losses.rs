//! A complete file that leaves the folder early still arrives, or its loss is reported.

use std::fs::{self, File, Permissions};
use std::io::Write;
use std::os::unix::fs::{FileExt, PermissionsExt, symlink};

use rustix::process::Signal;
use uflink::unstable::Weather;

use crate::common::daemon::Daemon;
use crate::common::rig::Rig;
use crate::common::{entries, formats, noise, volume, wait_until};

/// Holds up the taking of files, as a large one does, until [`free_intake`] is called.
/// The sender reads its settings to see whether a small file is a copy of them.
fn ship_with_busy_intake(rig: &Rig) -> Daemon {
    let ship = rig.ship();
    fs::rename(rig.path("ship.toml"), rig.path("ship.aside")).unwrap();
    rustix::fs::mkfifoat(rustix::fs::CWD, rig.path("ship.toml"), 0o600.into()).unwrap();
    put_and_await_hold(rig, &ship, "first", b"first");
    ship
}

fn free_intake(rig: &Rig) {
    let pipe = File::options().write(true).open(rig.path("ship.toml"));
    fs::rename(rig.path("ship.aside"), rig.path("ship.toml")).unwrap();
    drop(pipe.unwrap());
}

fn put_and_await_hold(rig: &Rig, ship: &Daemon, name: &str, bytes: &[u8]) {
    rig.put(name, bytes);
    let descriptors = std::path::PathBuf::from(format!("/proc/{}/fd", ship.process.id()));
    let is_listed = || {
        fs::read_to_string(rig.path("ship/state/waiting.json"))
            .is_ok_and(|list| list.contains(&format!("\"length\":{}}}", bytes.len())))
    };
    wait_until("the file to be held", || {
        let mut open = entries(&descriptors).into_iter().flat_map(fs::read_link);
        open.any(|path| path == rig.outbox(name)) && is_listed()
    });
}

#[test]
fn files_that_are_deleted_or_replaced_while_they_wait_arrive_all_the_same() {
    let rig = Rig::new();
    let _shore = rig.shore();
    let ship = ship_with_busy_intake(&rig);
    put_and_await_hold(&rig, &ship, "deleted", &noise(1, 100));
    put_and_await_hold(&rig, &ship, "latest", &noise(2, 200));

    fs::remove_file(rig.outbox("deleted")).unwrap();
    put_and_await_hold(&rig, &ship, "latest", &noise(3, 300));
    free_intake(&rig);

    rig.expect("ship/deleted", &noise(1, 100));
    let mut versions = ["ship/latest", "ship/latest~2"].map(|name| rig.arrival(name));
    versions.sort_by_key(Vec::len);
    assert_eq!(versions, [noise(2, 200), noise(3, 300)]);
    rig.await_all_well("ship");
}

#[test]
fn a_waiting_file_that_is_overwritten_in_place_is_reported() {
    let rig = Rig::new();
    rig.append("ship.toml", "settle = '20 ms'");
    let _shore = rig.shore();
    let ship = ship_with_busy_intake(&rig);
    put_and_await_hold(&rig, &ship, "latest", &noise(1, 100));

    fs::write(rig.outbox("latest"), noise(2, 200)).unwrap();
    free_intake(&rig);

    rig.expect("ship/latest", &noise(2, 200));
    assert!(
        rig.await_alarm("ship", "dropped")
            .contains("lost latest: it was overwritten")
    );
}

#[test]
fn a_held_file_that_a_crash_takes_is_reported_and_stays_so_across_another() {
    let rig = Rig::new();
    let mut ship = ship_with_busy_intake(&rig);
    put_and_await_hold(&rig, &ship, "deleted", &noise(1, 100));
    fs::remove_file(rig.outbox("deleted")).unwrap();
    ship.kill();
    fs::rename(rig.path("ship.aside"), rig.path("ship.toml")).unwrap();

    let mut ship = rig.ship();
    ship.await_line("lost deleted");
    rig.kill_and_restart_ship(&mut ship);

    assert_eq!(rig.status("ship").unwrap()["drops"], 1);
    assert!(rig.await_alarm("ship", "dropped").contains("lost deleted"));
    ship.reload();
    rig.kill_and_restart_ship(&mut ship);
    assert_eq!(rig.alarms("ship"), ["link-down"]);
}

#[test]
fn a_file_that_is_renamed_in_and_deleted_before_it_is_opened_is_reported() {
    let (rig, ship, _shore) = Rig::running("");
    ship.signal(Signal::STOP);
    rig.put("moved", b"moved");
    fs::rename(rig.outbox("moved"), rig.outbox("final")).unwrap();
    rig.put("deleted", b"deleted");
    fs::remove_file(rig.outbox("deleted")).unwrap();
    ship.signal(Signal::CONT);

    rig.expect("ship/final", b"moved");
    assert_eq!(rig.status("ship").unwrap()["drops"], 1);
    assert!(rig.await_alarm("ship", "dropped").contains("lost deleted"));
}

#[test]
fn deleting_an_unreadable_file_is_a_loss() {
    let rig = Rig::new();
    rig.append("ship.toml", "settle = '20 ms'");
    rig.put("a.uf", &volume(0));
    fs::set_permissions(rig.outbox("a.uf"), Permissions::from_mode(0o0)).unwrap();
    let ship = rig.ship_as_another_user();
    rig.await_alarm("ship", "unsent");

    fs::remove_file(rig.outbox("a.uf")).unwrap();

    ship.await_line("lost a.uf");
    assert_eq!(rig.alarms("ship"), ["dropped", "link-down"]);
}

#[test]
fn the_last_scan_of_a_folder_arrives_after_the_watched_link_has_moved_on() {
    let rig = Rig::new();
    rig.append("ship.toml", "settle = '20 ms'");
    fs::remove_dir(rig.path("ship/outbox")).unwrap();
    let point_to = |day: &str| {
        fs::create_dir(rig.path(day)).unwrap();
        symlink(rig.path(day), rig.path("link")).unwrap();
        fs::rename(rig.path("link"), rig.path("ship/outbox")).unwrap();
    };
    point_to("monday");
    let _shore = rig.shore();
    let mut ship = rig.ship();
    let mut last = File::create(rig.outbox("2355")).unwrap();
    last.write_all(b"before, ").unwrap();

    point_to("tuesday");
    rig.deliver(&ship, "0000", b"next");
    rig.kill_and_restart_ship(&mut ship);
    last.write_all(b"and after midnight").unwrap();
    drop(last);

    rig.expect("ship/2355", b"before, and after midnight");
    rig.await_all_well("ship");
}

#[test]
fn so_does_that_of_a_folder_that_is_renamed_aside() {
    let (rig, ship, _shore) = Rig::running("settle = '20 ms'");
    let mut last = File::create(rig.outbox("2355")).unwrap();

    fs::rename(rig.path("ship/outbox"), rig.path("ship/monday")).unwrap();
    rig.deliver(&ship, "0000", b"next");
    last.write_all(b"last").unwrap();
    drop(last);

    rig.expect("ship/2355", b"last");
}

#[test]
fn a_link_to_a_folder_elsewhere_is_overlooked_and_one_within_the_tree_is_not() {
    let (rig, ship, _shore) = Rig::running("settle = '20 ms'");
    rig.deliver(&ship, "2026/a", b"content");
    symlink("2026", rig.outbox("current")).unwrap();
    fs::create_dir(rig.path("elsewhere")).unwrap();

    symlink(rig.path("elsewhere"), rig.outbox("linked")).unwrap();
    assert!(
        rig.await_alarm("ship", "overlooked")
            .contains("\"linked\" is a link")
    );

    fs::remove_file(rig.outbox("linked")).unwrap();
    rig.await_all_well("ship");
}

#[test]
fn one_sweep_that_is_renamed_into_a_new_subfolder_is_not_doubted() {
    let rig = Rig::new();
    rig.append("ship.toml", "settle = '20 ms'");
    let _shore = rig.shore();
    let ship = rig.ship_as_another_user();
    let weather = Weather {
        seed: 5,
        tilts: 1,
        rays: 60,
        gates: 20,
    };

    // So that the file is there before the subfolder can be watched.
    ship.signal(Signal::STOP);
    rig.put("1226/a.uf", &weather.volume(0));
    ship.signal(Signal::CONT);

    rig.expect("ship/1226/a.uf", &weather.volume(0));
    assert_eq!(ship.lines("may be unfinished"), [""; 0]);
}

#[test]
fn a_preallocated_file_whose_copy_stalls_waits_for_the_rest() {
    let (rig, ship, _shore) = Rig::running("settle = '20 ms'");
    for name in formats::USUAL {
        let whole = formats::file(&format!("sound/{name}"));
        let (start, rest) = whole.split_at(whole.len() / 2);
        // Writes by this other name raise no event in the watched folder.
        let copy = File::create(rig.path(name)).unwrap();
        copy.set_len(whole.len() as u64).unwrap();
        copy.write_all_at(start, 0).unwrap();
        fs::hard_link(rig.path(name), rig.outbox(name)).unwrap();
        assert!(
            ship.await_line(&format!("file={name}"))
                .contains("ends in zeros")
        );

        copy.write_all_at(rest, start.len() as u64).unwrap();
        drop(copy);

        rig.expect(format!("ship/{name}"), &whole);
    }
}
