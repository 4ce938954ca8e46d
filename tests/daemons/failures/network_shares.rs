//! Inboxes on network shares, and inboxes that have filled up over months.

use std::fs;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use rustix::io::Errno;

use crate::common::failing_disk::{Call, FailingDisk};
use crate::common::rig::Rig;
use crate::common::{files_below, noise, volume, wait_until};

/// No rename crosses from the state folder to a share.
fn as_a_share(
    root: PathBuf,
    mut rule: impl FnMut(&Call) -> Option<Errno>,
) -> impl FnMut(&Call) -> Option<Errno> {
    move |call| {
        let is_staged_there = !files_below(&root.join("shore/inbox/.staged")).is_empty();
        if !call.path.starts_with("shore/inbox") {
            None
        } else if call.name == "rename"
            && call.path.starts_with("shore/inbox/ship/")
            && !is_staged_there
        {
            Some(Errno::XDEV)
        } else {
            rule(call)
        }
    }
}

#[test]
#[ignore = "needs `cc` and Linux 5.6"]
fn a_share_that_sets_no_times_and_syncs_no_folders_gets_its_files_and_one_warning_of_each() {
    let rig = Rig::new();
    let disk = FailingDisk::default();
    disk.set_rule(as_a_share(rig.path(""), |call| match call.name.as_str() {
        "set-time" => Some(Errno::PERM),
        "sync" if !call.path.ends_with(".uf") => Some(Errno::INVAL),
        _ => None,
    }));
    let shore = disk.start(&rig, "shore");
    let ship = rig.ship();

    for step in 0..3 {
        rig.deliver(&ship, &format!("{step}.uf"), &volume(step));
    }

    assert_eq!(
        shore.lines("cannot set a file's modification time").len(),
        1
    );
    assert_eq!(shore.lines("cannot sync").len(), 1);
    rig.await_all_well("shore");
}

#[test]
#[ignore = "needs `cc` and Linux 5.6"]
fn a_name_that_the_share_refuses_is_blamed_and_delays_no_other_file() {
    for error in [Errno::INVAL, Errno::NOENT] {
        let rig = Rig::new();
        let disk = FailingDisk::default();
        disk.set_rule(as_a_share(rig.path(""), move |call| {
            call.path.contains(':').then_some(error)
        }));
        let _shore = disk.start(&rig, "shore");
        let ship = rig.ship();

        // The first is staged before the share is known to be one, and the second after.
        for name in ["12:00", "12:05"] {
            rig.put(name, name.as_bytes());
            assert!(ship.await_line(name).contains("refuses its name"));
            rig.deliver(&ship, &name.replace(':', "-"), b"content");
        }
        assert!(rig.await_alarm("shore", "refused").contains("refuses"));
        assert!(ship.lines("could not store").is_empty());

        disk.set_rule(as_a_share(rig.path(""), |_| None));
        rig.expect("ship/12:00", b"12:00");
        rig.expect("ship/12:05", b"12:05");
        rig.await_all_well("shore");
    }
}

/// The calls on the inbox that publishing one more `latest.uf` takes, and how many of them read.
fn calls_beside(copies: u32) -> (usize, usize) {
    let rig = Rig::new();
    let folder = rig.path("shore/inbox/ship");
    let name = |number| format!("latest~{number}.uf").replace("~1.", ".");
    fs::write(folder.join("latest.uf"), noise(1, 100_000)).unwrap();
    for number in 2..=copies {
        let copy = fs::File::create(folder.join(name(number))).unwrap();
        copy.set_len(100_000).unwrap();
        copy.set_modified(std::time::UNIX_EPOCH).unwrap();
    }
    let disk = FailingDisk::default();
    let counts = Arc::new([AtomicUsize::new(0), AtomicUsize::new(0)]);
    let tally = counts.clone();
    disk.set_rule(move |call| {
        if call.path.contains("inbox/ship/latest") {
            tally[usize::from(call.name == "read")].fetch_add(1, Ordering::Relaxed);
        }
        None
    });
    let _shore = disk.start(&rig, "shore");
    let _ship = rig.ship();

    rig.put("latest.uf", &noise(2, 100_000));
    rig.expect(format!("ship/{}", name(copies + 1)), &noise(2, 100_000));

    let [others, reads] = [0, 1].map(|place| counts[place].load(Ordering::Relaxed));
    (others + reads, reads)
}

#[test]
#[ignore = "needs `cc` and Linux 5.6"]
fn a_delivery_reads_no_more_beside_thousands_of_copies_of_its_name_than_beside_one() {
    let (_, reads_beside_one) = calls_beside(1);

    let (calls, reads) = calls_beside(5000);

    assert_eq!(reads, reads_beside_one);
    assert!(calls < 60, "{calls} calls");
}

#[test]
fn the_hook_alarm_ends_with_the_removal_of_its_command() {
    let (rig, ship, shore) = Rig::running("");
    rig.append("shore.toml", "post-delivery = ['false']");
    shore.reload();
    rig.deliver(&ship, "a", b"content");
    wait_until("the alarm", || rig.alarms("shore") == ["hook"]);

    rig.edit("shore.toml", "post-delivery = ['false']", "");
    shore.reload();

    assert_eq!(rig.alarms("shore"), [""; 0]);
}
