//! Files as radar processors really write them. The sender is another user than the writer.

use std::fs::{self, File};
use std::io::Write;

use rustix::process::Signal;
use uflink::unstable::Weather;

use crate::common::daemon::Daemon;
use crate::common::rig::Rig;
use crate::common::{gzip, uf, wait_until};

fn five_sweeps(step: u32) -> Vec<Vec<u8>> {
    let volume = Weather {
        seed: 5,
        tilts: 5,
        rays: 60,
        gates: 20,
    }
    .volume(step);
    let rays = uf::read(&volume);
    rays.chunk_by(uf::is_same_sweep)
        .map(|sweep| uf::write(sweep, uf::USUAL))
        .collect()
}

fn running() -> (Rig, Daemon, Daemon) {
    let rig = Rig::new();
    rig.append("ship.toml", "settle = '20 ms'");
    let shore = rig.shore();
    let ship = rig.ship_as_another_user();
    ship.await_line("connected");
    (rig, ship, shore)
}

fn append(rig: &Rig, name: &str, bytes: &[u8]) {
    let file = File::options()
        .create(true)
        .append(true)
        .open(rig.outbox(name));
    file.unwrap().write_all(bytes).unwrap();
}

/// Returns after more settling times than any wait that is counted in them, by seeing empty
/// markers through one after another. Each waits five.
fn outlast_settling(rig: &Rig) {
    for _ in 0..7 {
        let name = format!("{}.marker", fastrand::u64(..));
        fs::write(rig.outbox(&name), b"").unwrap();
        rig.expect(format!("ship/{name}"), b"");
    }
}

fn volumes_ashore(rig: &Rig) -> Vec<String> {
    let mut names = rig.inbox();
    names.retain(|name| !name.ends_with(".marker"));
    names
}

#[test]
fn a_file_that_is_opened_long_before_its_first_write_waits_for_its_close() {
    let (rig, _ship, _shore) = running();
    let mut file = File::create(rig.outbox("a.dat")).unwrap();
    outlast_settling(&rig);

    file.write_all(b"content").unwrap();
    drop(file);

    rig.expect("ship/a.dat", b"content");
    assert_eq!(volumes_ashore(&rig), ["a.dat"]);
}

#[test]
fn a_file_that_is_held_open_between_sweeps_waits_across_a_restart() {
    let (rig, mut ship, _shore) = running();
    let sweeps = five_sweeps(0);
    let mut file = File::create(rig.outbox("a.uf")).unwrap();
    file.write_all(&sweeps[..2].concat()).unwrap();
    outlast_settling(&rig);

    ship.kill();
    let _ship = rig.ship_as_another_user();
    outlast_settling(&rig);
    file.write_all(&sweeps[2..].concat()).unwrap();
    drop(file);

    rig.expect("ship/a.uf", &sweeps.concat());
    assert_eq!(volumes_ashore(&rig), ["a.uf"]);
}

#[test]
fn sweeps_that_are_appended_one_by_one_arrive_as_one_file_even_across_a_restart() {
    let (rig, mut ship, _shore) = running();
    rig.deliver(&ship, "first.uf", &five_sweeps(0).concat());
    let sweeps = five_sweeps(1);

    for sweep in &sweeps[..4] {
        append(&rig, "plain.uf", sweep);
        outlast_settling(&rig);
    }
    ship.kill();
    let _ship = rig.ship_as_another_user();
    outlast_settling(&rig);
    append(&rig, "plain.uf", &sweeps[4]);

    rig.expect("ship/plain.uf", &sweeps.concat());
    assert_eq!(volumes_ashore(&rig), ["first.uf", "plain.uf"]);
}

#[test]
fn so_do_sweeps_that_are_appended_as_streams_of_gzip() {
    let (rig, ship, _shore) = running();
    rig.deliver(&ship, "first.uf", &five_sweeps(0).concat());
    let sweeps = five_sweeps(1);

    append(&rig, "b.uf.gz", &gzip(&sweeps[0]));
    ship.await_line("waiting for the rest");
    append(&rig, "b.uf.gz", &gzip(&sweeps[1..].concat()));

    rig.expect("ship/b.uf", &sweeps.concat());
}

#[test]
fn the_start_of_a_volume_goes_when_a_later_one_appears_or_if_it_is_renamed_in() {
    let (rig, ship, _shore) = running();
    rig.deliver(&ship, "first.uf", &five_sweeps(0).concat());
    let start = five_sweeps(1)[..2].concat();
    rig.deliver(&ship, "renamed.uf", &start);

    append(&rig, "cut.uf", &start);
    ship.await_line("waiting for the rest");
    append(&rig, "later.uf", &five_sweeps(2).concat());

    rig.expect("ship/cut.uf", &start);
    assert!(
        ship.lines("waiting for the rest")
            .iter()
            .all(|line| line.contains("cut.uf"))
    );
}

#[test]
fn a_file_that_is_linked_in_and_read_at_once_waits_for_no_close() {
    let (rig, _ship, _shore) = running();
    fs::write(rig.path("finished"), b"content").unwrap();

    fs::hard_link(rig.path("finished"), rig.outbox("a")).unwrap();
    let _reader = File::open(rig.outbox("a")).unwrap();

    rig.expect("ship/a", b"content");
}

#[test]
fn stalled_uploads_and_lroses_notes_are_ignored_in_any_letter_case() {
    let (rig, ship, _shore) = running();
    for name in [
        "a.part",
        "a.FilePart",
        "a.partial",
        "a.uf~",
        "a.TMP",
        "_latest_data_info",
        "_LATEST_DATA_INFO.xml",
    ] {
        rig.put(name, b"unfinished");
    }

    rig.deliver(&ship, "a.uf", b"finished");

    rig.await_queue(0);
    assert_eq!(rig.inbox(), ["a.uf"]);
}

/// Raises more events than the kernel queues. No two in a row are alike, or it would merge them.
fn flood(rig: &Rig, folder: &str) {
    let limit = fs::read_to_string("/proc/sys/fs/inotify/max_queued_events").unwrap();
    let mut files =
        [".one", ".other"].map(|name| File::create(rig.path(folder).join(name)).unwrap());
    for _ in 0..limit.trim().parse().unwrap() {
        for file in &mut files {
            file.write_all(b".").unwrap();
        }
    }
}

#[test]
fn a_file_whose_close_is_lost_in_an_overflow_goes_all_the_same() {
    let (rig, ship, _shore) = running();
    let volume = five_sweeps(0).concat();
    let mut file = File::create(rig.outbox("a.uf")).unwrap();
    file.write_all(&volume).unwrap();
    outlast_settling(&rig);

    ship.signal(Signal::STOP);
    flood(&rig, "ship/outbox");
    drop(file);
    ship.signal(Signal::CONT);

    rig.expect("ship/a.uf", &volume);
}

#[test]
fn a_folder_that_is_moved_aside_written_to_and_moved_back_is_watched_again() {
    let (rig, ship, _shore) = running();
    rig.deliver(&ship, "before", b"before");

    fs::rename(rig.path("ship/outbox"), rig.path("ship/aside")).unwrap();
    rig.await_alarm("ship", "folder");
    flood(&rig, "ship/aside");
    fs::write(rig.path("ship/aside/meanwhile"), b"meanwhile").unwrap();
    fs::rename(rig.path("ship/aside"), rig.path("ship/outbox")).unwrap();

    rig.expect("ship/meanwhile", b"meanwhile");
    let mut held = File::create(rig.outbox("held")).unwrap();
    held.write_all(b"one, ").unwrap();
    outlast_settling(&rig);
    held.write_all(b"two").unwrap();
    drop(held);
    rig.expect("ship/held", b"one, two");
    wait_until("each file to be taken", || {
        ship.lines("taken file=").len() >= 10
    });
    assert_eq!(ship.lines("taken file=before").len(), 1);
}
