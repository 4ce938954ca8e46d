//! `changes = "append"`

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::{FileExt, MetadataExt};

use super::{ashore, running};
use crate::common::daemon::Daemon;
use crate::common::rig::Rig;
use crate::common::{volume, wait_until};

const MET: (&str, &str) = (
    "met",
    "changes = 'append', every = '200 ms', settle = '100 ms'",
);
const ASHORE: &str = "ship/met/met.log";

/// A logger that never closes its file.
struct Logger {
    file: File,
    written: Vec<u8>,
    random: fastrand::Rng,
}

impl Logger {
    fn open(rig: &Rig, seed: u64) -> Self {
        let mut options = File::options();
        let file = options
            .create(true)
            .append(true)
            .open(rig.path("met/outbox/met.log"));
        Self {
            file: file.unwrap(),
            written: Vec::new(),
            random: fastrand::Rng::with_seed(seed),
        }
    }

    /// Each has 35 bytes.
    fn add_lines(&mut self, count: usize) {
        let mut lines = Vec::new();
        for _ in 0..count {
            let [wind, pressure] = [0, 0].map(|_| self.random.u32(..100_000));
            writeln!(
                lines,
                "$MET,{:016},{wind:05},{pressure:06}",
                self.written.len() + lines.len()
            )
            .unwrap();
        }
        self.file.write_all(&lines).unwrap();
        self.written.extend(lines);
    }

    #[track_caller]
    fn add_and_await(&mut self, count: usize, rig: &Rig) {
        self.add_lines(count);
        rig.await_content(ASHORE, &self.written);
        rig.await_queue(0);
    }
}

/// With a log of 700 kB ashore, which would take over 100 kB on the link.
fn with_log_ashore() -> (Rig, Daemon, Daemon, Logger) {
    let (rig, ship, shore) = running("", &[MET]);
    let mut logger = Logger::open(&rig, 1);
    logger.add_and_await(20_000, &rig);
    (rig, ship, shore, logger)
}

#[track_caller]
fn assert_costs_under(most_bytes: u64, rig: &Rig, work: impl FnOnce()) {
    let before = rig.proxy.bytes();
    work();
    let bytes = rig.proxy.bytes() - before;
    assert!(bytes < most_bytes, "{bytes} bytes crossed");
}

#[test]
fn only_the_new_lines_of_an_open_log_cross_and_are_added_in_place() {
    let (rig, _ship, _shore, mut logger) = with_log_ashore();
    let inode = || {
        rig.path("shore/inbox")
            .join(ASHORE)
            .metadata()
            .unwrap()
            .ino()
    };
    let first_inode = inode();

    assert_costs_under(3000, &rig, || logger.add_and_await(100, &rig));

    assert_eq!(inode(), first_inode);
    assert_eq!(ashore(&rig, "met"), ["met.log"]);
    rig.await_status("ship", "/spool_bytes", 0);
    rig.await_all_well("ship");
}

#[test]
fn what_is_added_during_an_outage_and_across_kills_crosses_as_one_piece() {
    let (rig, mut ship, mut shore, mut logger) = with_log_ashore();
    shore.kill();
    rig.await_status("ship", "/peers/0/link", "down");
    let mut spooled = 0;
    for _ in 0..4 {
        logger.add_lines(100);
        wait_until("a longer piece alone in the spool", || {
            let status = rig.status("ship").unwrap();
            let bytes = status["spool_bytes"].as_u64().unwrap();
            status["peers"][0]["queue_files"] == 1 && std::mem::replace(&mut spooled, bytes) < bytes
        });
        assert!(spooled < 8000);
        rig.kill_and_restart_ship(&mut ship);
    }

    let shore = rig.shore();

    rig.await_content(ASHORE, &logger.written);
    rig.await_queue(0);
    assert_eq!(shore.await_deliveries(1, "frame"), ["delta"]);
}

#[test]
fn a_log_goes_at_most_once_in_every() {
    let met = ("met", "changes = 'append', every = '1 h', settle = '50 ms'");
    let (rig, ship, _shore) = running("", &[met]);
    let mut logger = Logger::open(&rig, 1);
    logger.add_and_await(1, &rig);

    logger.add_lines(1);
    rig.await_queue(1);
    rig.deliver(&ship, "later", b"later");

    assert_eq!(rig.arrival(ASHORE).len(), 35);
    rig.run("queue first met/met.log --config ship.toml").ok();
    rig.await_content(ASHORE, &logger.written);
}

#[test]
fn a_rotated_log_costs_only_its_last_lines_and_ends_under_its_new_name() {
    let (rig, _ship, _shore, mut old) = with_log_ashore();

    assert_costs_under(10_000, &rig, || {
        old.add_lines(10);
        fs::rename(
            rig.path("met/outbox/met.log"),
            rig.path("met/outbox/met.log.1"),
        )
        .unwrap();
        rig.await_content("ship/met/met.log.1", &old.written);
        Logger::open(&rig, 2).add_and_await(10, &rig);
    });

    assert_eq!(ashore(&rig, "met"), ["met.log", "met.log.1"]);
    rig.await_all_well("ship");
}

#[test]
fn the_last_lines_of_a_deleted_log_arrive_and_its_successor_takes_its_name() {
    let (rig, _ship, _shore, mut old) = with_log_ashore();

    old.add_lines(10);
    fs::remove_file(rig.path("met/outbox/met.log")).unwrap();
    Logger::open(&rig, 2).add_and_await(10, &rig);

    rig.expect("ship/met/met~2.log", &old.written);
    rig.await_all_well("ship");
}

#[test]
fn a_log_that_is_cut_or_rewritten_leaves_its_old_content_ashore() {
    let (rig, _ship, _shore, mut logger) = with_log_ashore();
    let first = logger.written.clone();

    let editor = File::options()
        .write(true)
        .open(rig.path("met/outbox/met.log"))
        .unwrap();
    editor.write_all_at(b"#", 300_000).unwrap();
    logger.written[300_000] = b'#';
    logger.add_and_await(1, &rig);
    let second = std::mem::take(&mut logger.written);
    editor.set_len(0).unwrap();
    logger.add_and_await(0, &rig);
    logger.add_and_await(5, &rig);

    assert_eq!(ashore(&rig, "met"), ["met.log", "met~2.log", "met~3.log"]);
    rig.expect("ship/met/met~2.log", &first);
    rig.expect("ship/met/met~3.log", &second);
}

#[test]
fn a_log_is_rebuilt_from_whichever_copy_is_left() {
    let (rig, ship, _shore, mut logger) = with_log_ashore();
    let published = rig.path("shore/inbox").join(ASHORE);
    let own_copies = rig.path("shore/state/ships/ship/logs");

    assert_costs_under(10_000, &rig, || {
        fs::remove_file(&published).unwrap();
        logger.add_and_await(1, &rig);
        fs::remove_dir_all(&own_copies).unwrap();
        logger.add_and_await(1, &rig);
        fs::remove_file(&published).unwrap();
        rig.run("request ship met/met.log --config shore.toml").ok();
        rig.await_content(ASHORE, &logger.written);
        assert_eq!(rig.await_request("met/met.log")["state"], "delivered");
    });
    fs::remove_file(&published).unwrap();
    fs::remove_dir_all(&own_copies).unwrap();
    logger.add_and_await(1, &rig);

    assert_eq!(ship.lines("resync").len(), 1);
    assert_costs_under(2000, &rig, || logger.add_and_await(1, &rig));
}

#[test]
fn a_piece_whose_log_is_gone_on_both_sides_arrives_by_itself_with_an_alarm() {
    let (rig, _ship, _shore, mut logger) = with_log_ashore();
    rig.run("pause --config ship.toml").ok();
    logger.add_lines(1);
    rig.await_queue(1);
    for gone in ["shore/inbox/ship/met", "shore/state/ships/ship/logs"] {
        fs::remove_dir_all(rig.path(gone)).unwrap();
    }
    fs::remove_file(rig.path("met/outbox/met.log")).unwrap();

    rig.run("resume --config ship.toml").ok();

    rig.expect("ship/met/met.log.from-700000", &logger.written[700_000..]);
    assert!(
        rig.await_alarm("ship", "degraded")
            .contains("met.log.from-700000")
    );
}

#[test]
fn a_volume_among_logs_is_still_a_volume() {
    let (rig, _ship, _shore) = running("changes = 'append'\nmode = 'progressive'", &[]);

    rig.put("a.uf", &volume(0));

    rig.arrival("ship.glance/a.uf");
    rig.expect("ship/a.uf", &volume(0));
}

#[test]
fn under_keep_a_log_raises_an_alarm_that_names_append() {
    let (rig, ship, _shore) = running("", &[("met", "settle = '10 ms'")]);
    let mut logger = Logger::open(&rig, 1);

    wait_until("the alarm", || {
        logger.add_lines(1);
        rig.alarms("ship") == ["unsent"]
    });

    assert!(
        rig.await_alarm("shore", "unsent")
            .contains("changes = \"append\"")
    );
    rig.set_sources(&[MET]);
    ship.reload();
    logger.add_and_await(1, &rig);
    rig.await_all_well("ship");
}
