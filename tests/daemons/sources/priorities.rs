//! What goes first, by which path, and what gives way when something is short.

use std::time::Duration;

use super::{ashore, running};
use crate::common::rig::Rig;
use crate::common::{noise, volume};

const URGENT: (&str, &str) = ("sondes", "priority = 'urgent'");
const BULK: (&str, &str) = ("raw", "priority = 'bulk'");

#[test]
fn an_urgent_file_interrupts_a_normal_one_which_has_interrupted_a_bulk_one() {
    let (rig, ship, shore) = running("", &[URGENT, BULK]);
    rig.proxy.shape(100_000.0, Duration::from_millis(20));
    rig.put_on("raw", "archive", &noise(1, 400_000));
    rig.await_partial(10_000);
    rig.put("volume", &noise(2, 400_000));
    rig.await_status("ship", "/peers/0/transfer/file", "volume");

    rig.put_on("sondes", "1", &noise(3, 29_000));

    assert_eq!(
        shore.await_deliveries(3, "file"),
        ["sondes/1", "volume", "raw/archive"]
    );
    assert!(rig.proxy.bytes() < 900_000, "something crossed twice");
    assert_eq!(ship.lines("ERROR"), [""; 0]);
}

#[test]
fn a_path_for_sketches_carries_an_urgent_file_and_no_archive() {
    let rig = Rig::new();
    let shore = rig.shore();
    let _iridium = rig.two_paths(&shore, "up-to = 'sketch'");
    rig.append("ship.toml", "mode = 'progressive'");
    rig.set_sources(&[URGENT, BULK, ("met", "paths = ['vsat', 'iridium']")]);
    rig.proxy.allow(Some(0));
    let _ship = rig.ship();

    rig.put_on("raw", "archive", b"archive");
    rig.put("a.uf", &volume(0));
    rig.put_on("sondes", "1", b"sounding");
    rig.put_on("met", "wind", b"calm");

    rig.expect("ship/sondes/1", b"sounding");
    rig.expect("ship/met/wind", b"calm");
    rig.arrival("ship.sketch/a.uf");
    assert_eq!(rig.inbox(), ["met", "sondes"]);
    rig.proxy.allow(None);
    rig.expect("ship/raw/archive", b"archive");
}

#[test]
fn an_urgent_file_takes_its_own_path_while_the_preferred_one_is_busy() {
    let rig = Rig::new();
    let shore = rig.shore();
    let iridium = rig.two_paths(&shore, "on-demand = true");
    rig.set_sources(&[("sondes", "priority = 'urgent', paths = ['iridium']")]);
    rig.proxy.shape(100_000.0, Duration::from_millis(20));
    let _ship = rig.ship();
    rig.put("volume", &noise(2, 400_000));
    rig.await_partial(10_000);

    rig.put_on("sondes", "1", &noise(3, 5000));

    assert_eq!(shore.await_deliveries(2, "file"), ["sondes/1", "volume"]);
    assert!(
        (5000..12_000).contains(&iridium.bytes()),
        "{}",
        iridium.bytes()
    );
}

#[test]
fn a_bulk_file_leaves_a_full_spool_before_older_files_and_comes_later() {
    let rig = Rig::new();
    rig.append("ship.toml", "spool-limit = '250 kB'");
    rig.set_sources(&[BULK]);
    let ship = rig.ship();
    rig.put("1", &noise(1, 100_000));
    rig.await_queue(1);
    rig.put_on("raw", "archive", &noise(2, 100_000));
    rig.await_queue(2);

    rig.put("2", &noise(3, 100_000));

    assert!(ship.await_line("dropped").contains("raw/archive"));
    let _shore = rig.shore();
    rig.expect("ship/raw/archive", &noise(2, 100_000));
    assert_eq!(ship.lines("dropped").len(), 1);
}

/// The radar's first file shows that it will need all of the budget, at any time of day but its end.
#[test]
fn a_bulk_file_keeps_off_the_budget_that_the_radar_will_need() {
    let (rig, ship, _shore) = running("daily-budget = '1 MB'", &[BULK]);
    rig.deliver(&ship, "1", &noise(1, 450_000));

    rig.put_on("raw", "archive", &noise(2, 2_000_000));
    rig.await_status("ship", "/peers/0/sources/0/queue_files", 1);
    rig.deliver(&ship, "2", &noise(3, 450_000));

    assert_eq!(ashore(&rig, "raw"), [""; 0]);
    rig.edit("ship.toml", "'1 MB'", "'1000 GB'");
    ship.reload();
    rig.expect("ship/raw/archive", &noise(2, 2_000_000));
}
