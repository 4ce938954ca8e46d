//! What is sent, when, and how often.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::time::{Duration, SystemTime};

use crate::common::daemon::field;
use crate::common::proxy::DOWN;
use crate::common::rig::Rig;
use crate::common::{bzip2, files_below, gzip, noise, volume};

#[test]
fn the_first_volume_goes_intra_and_later_ones_as_deltas_though_the_consumer_takes_each() {
    let (rig, ship, _shore) = Rig::running("");
    for (step, expected) in [(0, "intra"), (1, "delta"), (2, "delta")] {
        assert_eq!(
            rig.deliver(&ship, &format!("{step}.uf"), &volume(step)),
            expected
        );
        fs::remove_file(rig.path(format!("shore/inbox/ship/{step}.uf"))).unwrap();
        assert!(fs::read(rig.path(format!("ship/outbox/{step}.uf"))).unwrap() == volume(step));
    }
}

#[test]
fn a_lost_or_damaged_reference_brings_a_resync() {
    let (rig, ship, shore) = Rig::running("");
    rig.deliver(&ship, "0.uf", &volume(0));
    for copy in files_below(&rig.path("shore/state/ships/ship/references"))
        .iter()
        .filter(|path| path.extension().unwrap() == "gz")
    {
        fs::write(copy, gzip(&volume(9))).unwrap();
    }
    assert_eq!(rig.deliver(&ship, "1.uf", &volume(1)), "intra");
    drop(shore);
    fs::remove_dir_all(rig.path("shore/state")).unwrap();
    let _shore = rig.shore();
    assert_eq!(
        [2, 3].map(|step| rig.deliver(&ship, &format!("{step}.uf"), &volume(step))),
        ["intra", "delta"]
    );
    rig.await_status("ship", "/peers/0/resyncs", 2);
}

#[test]
fn a_backlog_outlives_its_files_and_a_crash_and_goes_in_the_order_set() {
    for (order, expected) in [
        ("newest-first", ["3", "2", "1", "0"]),
        ("oldest-first", ["0", "1", "2", "3"]),
    ] {
        let rig = Rig::new();
        rig.append("ship.toml", &format!("order = '{order}'\nsettle = '50 ms'"));
        for step in 0..4 {
            rig.put(step.to_string(), &volume(step));
            let modified =
                SystemTime::UNIX_EPOCH + Duration::new(1_000_000 + u64::from(step), 123_456_789);
            File::open(rig.path(format!("ship/outbox/{step}")))
                .unwrap()
                .set_modified(modified)
                .unwrap();
        }
        let ship = rig.ship();
        rig.await_queue(4);
        fs::remove_dir_all(rig.path("ship/outbox")).unwrap();
        drop(ship);
        let (_ship, shore) = (rig.ship(), rig.shore());
        let lines = shore.await_lines("delivered", 4);
        assert_eq!(
            lines
                .iter()
                .map(|line| field(line, "file"))
                .collect::<Vec<_>>(),
            expected
        );
        assert!(
            lines[1..]
                .iter()
                .all(|line| field(line, "frame") == "delta")
        );
        rig.expect("ship/2", &volume(2));
        assert_eq!(
            rig.path("shore/inbox/ship/2")
                .metadata()
                .unwrap()
                .modified()
                .unwrap(),
            SystemTime::UNIX_EPOCH + Duration::new(1_000_002, 123_456_789)
        );
    }
}

#[test]
fn a_file_that_is_still_open_is_not_taken_even_when_it_looks_whole() {
    let (rig, ship, _shore) = Rig::running("settle = '20 ms'");
    let (whole, mut slow) = (
        volume(0),
        File::create(rig.path("ship/outbox/slow.uf")).unwrap(),
    );
    for (index, half) in whole.chunks(whole.len() / 2).enumerate() {
        slow.write_all(half).unwrap();
        // Later files overtake it, so the sender has had every chance to take it.
        (0..3)
            .for_each(|other| _ = rig.deliver(&ship, &format!("{index}-{other}"), &volume(other)));
        assert!(!rig.path("shore/inbox/ship/slow.uf").exists());
    }
    drop(slow);
    rig.expect("ship/slow.uf", &whole);
}

#[test]
fn temporary_files_are_ignored_and_globs_choose_the_rest() {
    for (settings, expected) in [
        ("", &["a.txt", "b.uf", "z.uf"][..]),
        (
            "include = ['*.uf']\nexclude = ['b*']",
            &[".hidden.uf", "z.uf"],
        ),
    ] {
        let (rig, ship, _shore) = Rig::running(settings);
        for name in [".hidden.uf", "tmp.1.tmp", "a.txt", "b.uf"] {
            rig.put(name, name.as_bytes());
        }
        rig.deliver(&ship, "z.uf", b"last");
        ship.await_lines("delivered", expected.len());
        rig.await_queue(0);
        assert_eq!(rig.inbox(), expected);
    }
}

#[test]
fn wrapped_volumes_arrive_plain_and_other_wrapped_files_as_they_are() {
    let (rig, ship, _shore) = Rig::running("");
    rig.put("a.uf.bz2", &gzip(&volume(0)));
    rig.expect("ship/a.uf", &volume(0));
    ship.await_line("unwrapped from gzip");
    rig.deliver(&ship, "notes.gz", &gzip(b"not a volume"));
    rig.append("ship.toml", "keep-wrapper = true");
    ship.reload();
    rig.deliver(&ship, "b.uf.bz2", &bzip2(&volume(1)));
}

#[test]
fn odd_names_and_empty_files_arrive_as_they_were() {
    let (rig, _ship, shore) = Rig::running("settle = '20 ms'");
    let names = [
        &b"two words.uf"[..],
        "météo.uf".as_bytes(),
        b"\xff\xfe.uf",
        b"x\nERROR forged",
        b"-rf",
        &[b'n'; 255],
    ];
    for name in names.map(OsStr::from_bytes) {
        rig.put(name, name.as_bytes());
        rig.expect(Path::new("ship").join(name), name.as_bytes());
    }
    rig.put("empty", b"");
    rig.expect("ship/empty", b"");
    assert!(
        shore
            .await_line("forged")
            .contains(r#"file="x\nERROR forged""#)
    );
}

#[test]
fn a_reused_name_never_overwrites() {
    let (rig, ship, _shore) = Rig::running("");
    rig.deliver(&ship, "latest.uf", &volume(0));
    rig.put("latest.uf", &volume(1));
    rig.expect("ship/latest~2.uf", &volume(1));
    rig.expect("ship/latest.uf", &volume(0));
}

#[test]
fn a_lost_confirmation_does_not_publish_twice() {
    let (rig, ship, shore) = Rig::running("");
    // Enough for the answer to the offer, and nothing after it.
    rig.proxy
        .set(|conditions| conditions.allowance[DOWN] = Some(30));
    rig.put("a", b"small enough for one chunk");
    shore.await_line("delivered");
    fs::remove_file(rig.path("shore/inbox/ship/a")).unwrap();
    rig.await_queue(1);
    drop(shore);
    let _shore = rig.shore();
    rig.proxy.cut();
    rig.await_queue(0);
    rig.deliver(&ship, "b", b"next");
    assert_eq!(rig.inbox(), ["b"]);
}

#[test]
fn neither_a_restart_nor_a_wiped_ship_resends() {
    let (rig, mut ship, _shore) = Rig::running("settle = '20 ms'");
    rig.deliver(&ship, "old", &noise(1, 100_000));
    fs::remove_file(rig.path("shore/inbox/ship/old")).unwrap();
    for is_wiped in [false, true] {
        drop(ship);
        if is_wiped {
            fs::remove_dir_all(rig.path("ship/state")).unwrap();
        }
        let before = rig.proxy.bytes();
        rig.put(format!("wiped-{is_wiped}"), b"new");
        ship = rig.ship();
        rig.expect(format!("ship/wiped-{is_wiped}"), b"new");
        crate::common::wait_until("the old file to be taken", || {
            rig.text("ship/state/seen.journal")
                .lines()
                .any(|line| line.contains("[111,108,100]") && line.contains("true"))
        });
        rig.await_queue(0);
        assert!(rig.proxy.bytes() - before < 5000);
    }
    assert_eq!(rig.inbox(), ["wiped-false", "wiped-true"]);
}

#[test]
fn a_transfer_resumes_after_a_cut_and_after_either_daemon_dies() {
    let ((rig, mut ship, mut shore), file) = (Rig::running(""), noise(2, 600_000));
    rig.proxy.allow(Some(150_000));
    rig.put("large", &file);
    for fault in 0..3 {
        rig.proxy.await_stall();
        match fault {
            1 => ship = (drop(ship), rig.ship()).1,
            2 => shore = (drop(shore), rig.shore()).1,
            _ => {}
        }
        rig.proxy.cut();
        rig.proxy.allow((fault < 2).then_some(150_000));
    }
    rig.expect("ship/large", &file);
    let frame: u64 = field(&shore.await_line("delivered"), "bytes")
        .parse()
        .unwrap();
    assert!(
        rig.proxy.bytes() < frame * 102 / 100 + 3 * 16_000,
        "{} bytes for a frame of {frame}",
        rig.proxy.bytes()
    );
}

#[test]
fn a_new_volume_interrupts_backfill() {
    let rig = Rig::new();
    let _ship = rig.ship();
    for (count, name) in [(1, "old"), (2, "newer")] {
        rig.put(name, &noise(count, 200_000));
        rig.await_queue(count);
    }
    rig.proxy.allow(Some(250_000));
    let shore = rig.shore();
    rig.proxy.await_stall();
    rig.put("newest", &volume(0));
    rig.await_status("ship", "/peers/0/transfer/file", "newest");
    rig.proxy.allow(None);
    assert_eq!(
        shore
            .await_lines("delivered", 3)
            .iter()
            .map(|line| field(line, "file"))
            .collect::<Vec<_>>(),
        ["newer", "newest", "old"]
    );
    assert!(rig.proxy.bytes() < 430_000);
}

#[test]
fn a_chosen_method_and_grids_reach_the_shore() {
    let (rig, ship, _shore) =
        Rig::running("method = 'pan'\ngrids = [{ files = '*.sst', size = '40x50' }]");
    let grid = noise(3, 4000);
    rig.deliver(&ship, "a.sst", &grid);
    assert_eq!(
        rig.deliver(&ship, "b.sst", &[&grid[100..], &grid[..100]].concat()),
        "delta"
    );
    for (name, bytes) in [
        ("wrong-size.sst", &b"abc"[..]),
        ("notes", b"pan does not apply"),
        ("a.uf", &volume(0)),
    ] {
        rig.deliver(&ship, name, bytes);
    }
}
