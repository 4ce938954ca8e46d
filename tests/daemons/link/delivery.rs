//! What is sent, when, and how often.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::time::{Duration, SystemTime};

use uflink::{Method, compress};

use crate::common::proxy::DOWN;
use crate::common::rig::Rig;
use crate::common::{bzip2, entries, gzip, noise, options, volume};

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
fn a_lost_or_damaged_reference_brings_a_resync_before_a_delta_is_wasted() {
    /// A small part of a delta.
    const FIRST_CHUNKS: u64 = 24_000;
    let volume = |step| uflink::unstable::Weather::full_size(1).volume(step);
    let (rig, ship, mut shore) = Rig::running("");
    rig.deliver(&ship, "0.uf", &volume(0));

    let mut copies = entries(&rig.path("shore/state/ships/ship/references"));
    copies.retain(|path| path.extension().unwrap() == "gz");
    fs::write(&copies[0], gzip(&volume(9))).unwrap();
    rig.proxy.allow(Some(FIRST_CHUNKS));
    rig.put("1.uf", &volume(1));
    rig.await_status("ship", "/peers/0/resyncs", 1);
    rig.proxy.allow(None);
    rig.expect("ship/1.uf", &volume(1));
    assert_eq!(ship.await_deliveries(2, "frame"), ["intra"; 2]);

    shore.kill();
    fs::remove_dir_all(rig.path("shore/state")).unwrap();
    let _shore = rig.shore();
    assert_eq!(rig.deliver(&ship, "2.uf", &volume(2)), "intra");
    assert_eq!(rig.deliver(&ship, "3.uf", &volume(3)), "delta");
    rig.await_status("ship", "/peers/0/resyncs", 2);
}

#[test]
fn a_backlog_outlives_its_files_and_a_crash_and_goes_in_the_order_set() {
    let written_at = |step: u32| {
        SystemTime::UNIX_EPOCH + Duration::new(1_000_000 + u64::from(step), 123_456_789)
    };
    for (order, expected) in [
        ("newest-first", ["3", "2", "1", "0"]),
        ("oldest-first", ["0", "1", "2", "3"]),
    ] {
        let rig = Rig::new();
        let settings = format!("order = '{order}'\nsettle = '50 ms'");
        rig.edit("ship.toml", "catch-up = \"1 day\"", &settings);
        for step in 0..4 {
            rig.put(step.to_string(), &volume(step));
            let file = File::open(rig.path(format!("ship/outbox/{step}"))).unwrap();
            file.set_modified(written_at(step)).unwrap();
        }
        let mut ship = rig.ship();
        rig.await_queue(4);

        fs::remove_dir_all(rig.path("ship/outbox")).unwrap();
        rig.kill_and_restart_ship(&mut ship);
        let shore = rig.shore();

        assert_eq!(shore.await_deliveries(4, "file"), expected);
        assert_eq!(
            shore.await_deliveries(4, "frame"),
            ["intra", "delta", "delta", "delta"]
        );
        rig.expect("ship/2", &volume(2));
        let arrived = rig.path("shore/inbox/ship/2").metadata().unwrap();
        assert_eq!(arrived.modified().unwrap(), written_at(2));
    }
}

#[test]
fn a_file_that_is_still_open_is_not_taken_even_when_it_looks_whole() {
    let (rig, ship, _shore) = Rig::running("settle = '20 ms'");
    let whole = volume(0);
    let mut slow = File::create(rig.path("ship/outbox/slow.uf")).unwrap();
    for (index, half) in whole.chunks(whole.len() / 2).enumerate() {
        slow.write_all(half).unwrap();
        // Later files overtake it, so the sender has had every chance to take it.
        for other in 0..3 {
            rig.deliver(&ship, &format!("{index}-{other}"), &volume(other));
        }
        assert!(!rig.path("shore/inbox/ship/slow.uf").try_exists().unwrap());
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
    rig.deliver(&ship, "first", b"the link has been measured by now");
    rig.proxy
        .set(|conditions| conditions.allowance[DOWN] = Some(0));
    rig.put("a", b"small enough for one chunk");
    shore.await_line("file=a ");
    fs::remove_file(rig.path("shore/inbox/ship/a")).unwrap();
    rig.await_queue(1);
    drop(shore);
    let _shore = rig.shore();
    rig.proxy.cut();
    rig.await_queue(0);
    rig.deliver(&ship, "b", b"next");
    assert_eq!(rig.inbox(), ["b", "first"]);
}

#[test]
fn neither_a_restart_nor_a_wiped_ship_resends() {
    let (rig, mut ship, _shore) = Rig::running("settle = '20 ms'");
    rig.deliver(&ship, "old", &noise(1, 100_000));
    fs::remove_file(rig.path("shore/inbox/ship/old")).unwrap();
    let before = rig.proxy.bytes();

    rig.kill_and_restart_ship(&mut ship);
    rig.deliver(&ship, "after-restart", b"new");

    ship.kill();
    fs::remove_dir_all(rig.path("ship/state")).unwrap();
    let ship = rig.ship();
    ship.await_lines("the shore already has it", 2);

    assert!(rig.proxy.bytes() - before < 10_000);
    assert_eq!(rig.inbox(), ["after-restart"]);
}

#[test]
fn a_transfer_resumes_after_a_cut_and_after_either_daemon_dies() {
    const QUARTER: u64 = 150_000;
    // Each connection may carry little more than a quarter, so only resuming gets any further.
    const ALLOWANCE: Option<u64> = Some(QUARTER + 16_000);
    let (rig, mut ship, mut shore) = Rig::running("");
    let file = noise(2, 4 * QUARTER as usize);
    rig.proxy.allow(ALLOWANCE);
    rig.put("large", &file);

    rig.await_partial(QUARTER);
    rig.proxy.cut_and_allow(ALLOWANCE);

    rig.await_partial(2 * QUARTER);
    ship.kill();
    rig.proxy.cut_and_allow(ALLOWANCE);
    let _ship = rig.ship();

    rig.await_partial(3 * QUARTER);
    shore.kill();
    rig.proxy.cut_and_allow(ALLOWANCE);
    let _shore = rig.shore();

    rig.expect("ship/large", &file);
}

#[test]
fn a_new_volume_interrupts_backfill() {
    /// So early in a connection, a file of this size cannot leave whole during a stall.
    const OVER_ANY_WINDOW: usize = 400_000;
    let rig = Rig::new();
    let _ship = rig.ship();
    for (count, name, length) in [(1, "old", OVER_ANY_WINDOW), (2, "newer", 10_000)] {
        rig.put(name, &noise(count, length));
        rig.await_queue(count);
    }
    rig.proxy.allow(Some(60_000));
    let shore = rig.shore();
    rig.proxy.await_stall();
    rig.put("newest", &noise(3, OVER_ANY_WINDOW));
    rig.await_status("ship", "/peers/0/transfer/file", "newest");
    rig.proxy.allow(None);
    assert_eq!(
        shore.await_deliveries(3, "file"),
        ["newer", "newest", "old"]
    );
    // The interrupted file carried on from where it was.
    assert!(rig.proxy.bytes() < 845_000);
}

#[test]
fn a_file_goes_by_the_chosen_method_or_as_bzip2_if_that_does_not_apply() {
    let (rig, ship, shore) = Rig::running("method = 'pan'");
    let frame_bytes =
        |file: &[u8], method| compress(file, None, &options(method)).unwrap().len() as u64;

    rig.deliver(&ship, "a.uf", &volume(0));
    assert_eq!(
        shore.await_frame_bytes("a.uf"),
        frame_bytes(&volume(0), Method::Pan)
    );

    let notes = b"pan does not apply. ".repeat(50);
    rig.deliver(&ship, "notes", &notes);
    assert_eq!(
        shore.await_frame_bytes("notes"),
        frame_bytes(&notes, Method::Bzip2)
    );
}

#[test]
fn grids_go_as_deltas_and_one_of_the_wrong_size_as_an_ordinary_file() {
    let (rig, ship, _shore) =
        Rig::running("method = 'pan'\ngrids = [{ files = '*.sst', size = '40x50' }]");
    let mut grid = noise(3, 2 * 40 * 50);
    assert_eq!(rig.deliver(&ship, "a.sst", &grid), "intra");
    grid.rotate_left(2 * 50);
    assert_eq!(rig.deliver(&ship, "b.sst", &grid), "delta");

    rig.deliver(&ship, "wrong-size.sst", b"abc");
    ship.await_line("not a 40x50 grid");
}
