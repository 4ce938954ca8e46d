//! What passes a large file, and what a lack of memory or a low limit gives up.

use std::fs;
use std::path::PathBuf;

use rustix::fs::{CWD, Mode, mkfifoat};
use uflink::{Method, Options, compress};
use uflink_protocol::FrameId;

use crate::common::rig::Rig;
use crate::common::{entries, formats, options, volume, wait_until};

const LARGE_BYTES: usize = 17 << 20;

/// It takes next to no time to code.
fn large_file() -> Vec<u8> {
    vec![b'x'; LARGE_BYTES]
}

/// Holds up the work on one file. The daemon reads the file's count of crashes first, and a pipe in
/// its place gives nothing until it is written to.
struct Hold(PathBuf);

impl Hold {
    fn at(path: PathBuf) -> Self {
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        mkfifoat(CWD, &path, Mode::RUSR | Mode::WUSR).unwrap();
        Self(path)
    }

    fn release(self) {
        fs::write(self.0, "0").unwrap();
    }
}

fn crash_count_ashore(rig: &Rig, frame: &[u8]) -> PathBuf {
    rig.path("shore/state/ships/ship/decoding")
        .join(FrameId::of(frame).to_string())
}

#[test]
fn a_glance_an_alert_and_a_small_file_pass_a_large_one_that_is_being_decoded() {
    let rig = Rig::new();
    rig.append(
        "ship.toml",
        "mode = 'progressive'\nalerts = true\nalert-dbz = 20\nmethod = 'bzip2'",
    );
    let _daemons = (rig.shore(), rig.ship());
    let frame = compress(&large_file(), None, &options(Method::Bzip2)).unwrap();
    let hold = Hold::at(crash_count_ashore(&rig, &frame));
    rig.put("large.bin", &large_file());
    rig.await_partial(frame.len() as u64);

    rig.put("a.uf", &volume(0));
    rig.put("sounding.txt", b"small");

    rig.arrival("ship.glance/a.uf");
    rig.expect("ship/sounding.txt", b"small");
    rig.expect("ship/a.uf", &volume(0));
    wait_until("an alert", || {
        !entries(&rig.path("shore/inbox/ship.alerts")).is_empty()
    });
    assert_eq!(rig.inbox(), ["a.uf", "sounding.txt"]);
    hold.release();
    rig.expect("ship/large.bin", &large_file());
}

#[test]
fn a_small_file_passes_a_large_one_that_is_due_first_and_is_being_encoded() {
    let rig = Rig::new();
    rig.append("ship.toml", "order = 'oldest-first'\nmethod = 'bzip2'");
    let _ship = rig.ship();
    rig.put("large.bin", &large_file());
    rig.await_queue(1);
    let item = entries(&rig.path("ship/state/spool")).remove(0);
    let hold = Hold::at(
        rig.path("ship/state/encoding")
            .join(item.file_stem().unwrap()),
    );
    rig.put("sounding.txt", b"small");
    rig.await_queue(2);

    let _shore = rig.shore();

    rig.expect("ship/sounding.txt", b"small");
    assert_eq!(rig.inbox(), ["sounding.txt"]);
    hold.release();
    rig.expect("ship/large.bin", &large_file());
}

#[test]
fn a_frame_that_keeps_killing_the_shore_is_refused_and_its_file_comes_as_bzip2() {
    let rig = Rig::new();
    rig.append("ship.toml", "method = 'best'");
    let (_shore, ship) = (rig.shore(), rig.ship());
    let file = formats::file("research/ship.nc");
    // What three deaths in the middle of decoding leave behind.
    let count = crash_count_ashore(&rig, &compress(&file, None, &Options::default()).unwrap());
    fs::create_dir_all(count.parent().unwrap()).unwrap();
    fs::write(count, "3").unwrap();

    rig.deliver(&ship, "a.nc", &file);

    for side in ["ship", "shore"] {
        assert!(
            rig.await_alarm(side, "degraded")
                .contains("has died 3 times")
        );
    }
}

#[test]
fn short_of_memory_on_either_side_a_file_still_arrives_and_status_says_how() {
    let file = formats::file("research/ship.nc");
    let as_bzip2 = compress(&file, None, &options(Method::Bzip2)).unwrap();
    for side in ["ship", "shore"] {
        let rig = Rig::new();
        rig.append(&format!("{side}.toml"), "max-memory = '2 MB'");
        let (_shore, ship) = (rig.shore(), rig.ship());

        rig.deliver(&ship, "a.nc", &file);

        assert_eq!(ship.await_frame_bytes("a.nc"), as_bzip2.len() as u64);
        for told in ["ship", "shore"] {
            let message = rig.await_alarm(told, "degraded");
            assert!(
                message.contains("max-memory is 2.0 MB"),
                "{told}: {message}"
            );
        }
    }
}

#[test]
fn a_file_that_no_method_fits_waits_aboard_until_the_shore_has_more_memory() {
    let rig = Rig::new();
    rig.append("shore.toml", "max-memory = '2 MB'");
    let (shore, _ship) = (rig.shore(), rig.ship());
    rig.put("large.bin", &large_file());
    assert!(
        rig.await_alarm("ship", "refused")
            .contains("short of memory")
    );
    assert!(rig.inbox().is_empty());

    rig.edit("shore.toml", "2 MB", "2 GB");
    shore.reload();

    rig.expect("ship/large.bin", &large_file());
}

#[test]
fn past_max_file_size_the_arrays_that_fit_are_still_modelled_and_status_says_so() {
    let file = formats::file("research/ship.nc");
    let rig = Rig::new();
    rig.append("shore.toml", "max-file-size = '300 kB'");
    let (_shore, ship) = (rig.shore(), rig.ship());

    rig.deliver(&ship, "a.nc", &file);

    let as_bzip2 = compress(&file, None, &options(Method::Bzip2)).unwrap();
    assert!(10 * ship.await_frame_bytes("a.nc") < 9 * as_bzip2.len() as u64);
    assert!(
        rig.await_alarm("ship", "degraded")
            .contains("max-file-size is 300.0 kB")
    );
}
