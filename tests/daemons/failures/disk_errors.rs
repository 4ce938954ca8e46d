//! A read that fails is taken neither for "absent" nor for "damaged".

use std::fs;

use rustix::io::Errno;

use crate::common::failing_disk::FailingDisk;
use crate::common::rig::Rig;
use crate::common::{entries, noise, volume, wait_until};

#[test]
#[ignore = "needs `cc` and Linux 5.6"]
fn a_spooled_file_that_cannot_be_read_stays_and_holds_up_no_other() {
    let rig = Rig::new();
    let ship = rig.ship();
    rig.put("a.uf", &volume(0));
    rig.await_queue(1);
    drop(ship);
    fs::remove_file(rig.outbox("a.uf")).unwrap();
    let item = entries(&rig.path("ship/state/spool")).remove(0);
    let disk = FailingDisk::default();
    disk.fail(Errno::ACCESS, move |call| {
        call.name == "open" && item.ends_with(&call.path) && call.path.ends_with(".item")
    });

    let _shore = rig.shore();
    let ship = disk.start(&rig, "ship");
    assert!(rig.await_alarm("ship", "storage").contains("chown"));
    rig.deliver(&ship, "b.uf", &volume(1));

    disk.mend();
    rig.expect("ship/a.uf", &volume(0));
    rig.await_all_well("ship");
}

#[test]
#[ignore = "needs `cc` and Linux 5.6"]
fn a_shore_that_cannot_read_its_staged_files_does_not_start() {
    let rig = Rig::new();
    let disk = FailingDisk::default();
    disk.fail(Errno::IO, |call| {
        call.name == "rename" && call.path.contains("inbox")
    });
    let shore = disk.start(&rig, "shore");
    let _ship = rig.ship();
    rig.put("a.uf", &volume(0));
    rig.await_alarm("shore", "storage");
    drop(shore);

    disk.fail(Errno::ACCESS, |call| call.is("open", "ship/staged"));
    let refusal = disk.try_start(&rig, "shore").err().expect("it started");
    refusal.fails_with("ship/staged\": Permission denied");

    let _shore = rig.shore();
    rig.expect("ship/a.uf", &volume(0));
}

#[test]
#[ignore = "needs `cc` and Linux 5.6"]
fn a_ship_that_cannot_tell_whether_it_is_paused_sends_nothing() {
    let rig = Rig::new();
    rig.run("pause --config ship.toml").ok();
    let disk = FailingDisk::default();
    let _shore = rig.shore();
    let _ship = disk.start(&rig, "ship");

    disk.fail(Errno::IO, |call| call.is("stat", "paused"));
    rig.put("a.uf", &volume(0));
    wait_until("the doubt or a leak", || {
        !rig.inbox().is_empty() || rig.alarms("ship").contains(&"storage".to_owned())
    });
    disk.mend();

    rig.await_alarm("ship", "paused");
    assert_eq!(rig.proxy.get().connections, 0);
}

#[test]
fn a_damaged_count_is_taken_for_a_spent_budget() {
    let rig = Rig::new();
    rig.append("ship.toml", "daily-budget = '1 GB'");
    fs::write(rig.path("ship/state/budget.json"), noise(1, 50)).unwrap();
    let _shore = rig.shore();
    let mut ship = rig.ship();
    rig.kill_and_restart_ship(&mut ship);

    assert!(rig.alarms("ship").contains(&"budget-spent".to_owned()));
    assert!(
        rig.await_alarm("ship", "budget-spent")
            .contains("remove budget.json")
    );
    assert_eq!(rig.proxy.get().connections, 0);
}

#[test]
#[ignore = "needs `cc` and Linux 5.6"]
fn a_torn_ledger_stays_until_there_is_room_for_its_replacement() {
    let (rig, ship, shore) = Rig::running("settle = '20 ms'");
    rig.deliver(&ship, "a.uf", &volume(0));
    drop((ship, shore));
    fs::remove_file(rig.path("shore/inbox/ship/a.uf")).unwrap();
    rig.append("shore/state/ships/ship/ledger.journal", "torn");
    fs::remove_dir_all(rig.path("ship/state")).unwrap();

    let disk = FailingDisk::default();
    disk.fail(Errno::NOSPC, |call| call.name == "write");
    drop(disk.start(&rig, "shore"));
    let _shore = rig.shore();
    let ship = rig.ship();

    wait_until("a verdict", || ship.lines("file=a.uf").len() == 1);
    assert_eq!(rig.inbox(), [""; 0]);
}

#[test]
fn the_storage_alarm_ends_when_the_disk_works_and_no_file_is_left_to_show_it() {
    let (rig, _ship, shore) = Rig::running("");
    shore.limit_files_to(Some(1000));
    rig.put("a.uf", &volume(0));
    for side in ["ship", "shore"] {
        rig.await_alarm(side, "storage");
    }

    rig.run("queue drop a.uf --config ship.toml").ok();
    shore.limit_files_to(None);

    rig.await_all_well("ship");
    rig.await_all_well("shore");
}
