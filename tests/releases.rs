//! This build against an earlier release. `tests/with-release.sh` builds that and runs these.

mod common;

use std::fs;

use common::daemon::Daemon;
use common::program::Build;
use common::rig::Rig;
use common::{entries, formats, keys, noise, uf, volume, wait_until};
use uflink::Method;

#[test]
#[ignore = "needs a released build: run tests/with-release.sh"]
fn an_old_ship_delivers_to_a_new_shore() {
    everything_crosses(&Build::released(), &Build::current());
}

#[test]
#[ignore = "needs a released build: run tests/with-release.sh"]
fn a_new_ship_delivers_to_an_old_shore() {
    everything_crosses(&Build::current(), &Build::released());
}

#[test]
#[ignore = "needs a released build: run tests/with-release.sh"]
fn an_old_shore_gets_flattened_names() {
    let rig = Rig::new();
    let _shore = rig.shore_from(&Build::released());
    let _ship = rig.ship();

    rig.put("2026/1231/a.uf", &volume(0));

    rig.expect("ship/2026_1231_a.uf", &volume(0));
    rig.await_queue(0);
}

#[test]
#[ignore = "needs a released build: run tests/with-release.sh"]
fn an_old_shore_gets_a_backlog_over_one_of_two_paths() {
    let rig = Rig::new();
    let address = format!("address = \"{}\"", rig.proxy.address);
    let paths = format!("paths = [{{ name = 'a', {address} }}, {{ name = 'b', {address} }}]");
    rig.edit("ship.toml", &address, &paths);
    for step in 0..20 {
        rig.put(format!("{step}.uf"), &volume(step));
    }

    let _shore = rig.shore_from(&Build::released());
    let _ship = rig.ship();

    for step in 0..20 {
        rig.expect(format!("ship/{step}.uf"), &volume(step));
    }
    rig.await_status("ship", "/peers/0/paths/0/state", "carrying");
    rig.await_status("ship", "/peers/0/paths/1/state", "idle");
    assert!(rig.proxy.get().connections < 6);
}

#[test]
#[ignore = "needs a released build: run tests/with-release.sh"]
fn an_old_shore_gets_a_preview_and_the_exact_file_in_place_of_layers() {
    let rig = Rig::new();
    rig.append(
        "ship.toml",
        "mode = 'progressive'\nalerts = true\nalert-dbz = 25",
    );
    let shore = rig.shore_from(&Build::released());
    let _ship = rig.ship();

    for step in 0..2 {
        rig.put(format!("{step}.uf"), &volume(step));
        rig.expect(format!("ship/{step}.uf"), &volume(step));
    }

    assert_eq!(
        shore.await_deliveries(4, "fidelity"),
        ["preview", "exact", "preview", "exact"]
    );
    assert_eq!(entries(&rig.path("shore/inbox/ship.alerts")).len(), 2);
    rig.await_queue(0);
}

#[test]
#[ignore = "needs a released build: run tests/with-release.sh"]
fn an_old_ships_files_are_listed_and_a_request_to_it_ends_with_the_reason() {
    let rig = Rig::new();
    let _shore = rig.shore();
    rig.run("request ship a.uf --config shore.toml").ok();
    rig.edit("ship.toml", "subfolders = true", "");
    rig.edit("ship.toml", "catch-up", "#");
    let ship = rig.ship_from(&Build::released());

    rig.deliver(&ship, "b.uf", &uf::scanned_at(&volume(0), 5));

    let row = rig.await_listed("b.uf", "complete");
    assert_eq!(row["scan_time"], "2008-06-01T00:05:00Z");
    assert_eq!(rig.await_request("a.uf")["state"], "failed");
    rig.run("request ship a.uf --config shore.toml")
        .fails_with("upgrade uflink aboard");
}

#[test]
#[ignore = "needs a released build: run tests/with-release.sh"]
fn an_old_shore_is_sent_no_farewell() {
    let rig = Rig::new();
    let shore = rig.shore_from(&Build::released());
    let ship = rig.ship();
    rig.deliver(&ship, "a.uf", &volume(0));
    rig.await_queue(0);
    let before = rig.proxy.bytes();

    rig.run("pause --config ship.toml").ok();

    shore.await_line("the link is down");
    assert_eq!(rig.proxy.bytes(), before);
}

#[test]
#[ignore = "needs a released build: run tests/with-release.sh"]
fn keys_from_another_tool_work_between_old_and_new() {
    let (old, new) = (Build::released(), Build::current());
    for (ship_key, shore_key) in keys::pairs() {
        keys::assert_a_file_crosses((&old, ship_key), (&new, shore_key));
        keys::assert_a_file_crosses((&new, ship_key), (&old, shore_key));
    }
    keys::assert_a_file_crosses((&old, keys::LONG_RSA), (&new, keys::ED25519));
    keys::assert_a_file_crosses((&new, keys::ED25519), (&old, keys::LONG_RSA));
}

fn everything_crosses(ship_build: &Build, shore_build: &Build) {
    let rig = Rig::written_by(&Build::released());
    rig.append(
        "ship.toml",
        "method = 'best'\nmode = 'lossless'\nalerts = true\nalert-dbz = 25",
    );
    let shore = rig.shore_from(shore_build);
    let ship = rig.ship_from(ship_build);

    assert_eq!(rig.deliver(&ship, "0.uf", &volume(0)), "intra");
    assert_eq!(rig.deliver(&ship, "1.uf", &volume(1)), "delta");
    wait_until("both volumes' alerts", || {
        entries(&rig.path("shore/inbox/ship.alerts")).len() == 2
    });

    fs::remove_dir_all(rig.path("shore/state/ships/ship/references")).unwrap();
    assert_eq!(rig.deliver(&ship, "2.uf", &volume(2)), "intra");

    a_cut_transfer_resumes(&rig);
    every_method_crosses(&rig, &ship);

    rig.edit("ship.toml", "'lossless'", "'preview-then-lossless'");
    ship.reload();
    rig.put("previewed.uf", &volume(3));
    uf::assert_assimilated(&volume(3), &rig.arrival("ship.reduced/previewed.uf"));
    rig.expect("ship/previewed.uf", &volume(3));

    assert_eq!(ship.lines("ERROR"), [""; 0]);
    assert_eq!(shore.lines("ERROR"), [""; 0]);
}

fn a_cut_transfer_resumes(rig: &Rig) {
    let file = noise(1, 300_000);
    // Neither connection may carry the whole of it.
    const ALLOWANCE: Option<u64> = Some(170_000);
    rig.proxy.allow(ALLOWANCE);
    rig.put("large", &file);
    rig.await_partial(150_000);
    rig.proxy.cut_and_allow(ALLOWANCE);
    rig.expect("ship/large", &file);
    rig.proxy.allow(None);
}

fn every_method_crosses(rig: &Rig, ship: &Daemon) {
    let mut setting = "method = 'best'".to_owned();
    for (step, method) in (10..).zip(Method::ALL) {
        let next = format!("method = '{method}'");
        rig.edit("ship.toml", &setting, &next);
        setting = next;
        ship.reload();
        rig.deliver(ship, &format!("{method}.uf"), &volume(step));
    }
}

#[test]
#[ignore = "needs a released build: run tests/with-release.sh"]
fn both_are_upgraded_in_the_middle_of_a_delta_with_a_file_waiting() {
    let old = Build::released();
    let rig = Rig::written_by(&old);
    rig.append("ship.toml", "order = 'oldest-first'");
    let mut shore = rig.shore_from(&old);
    let mut ship = rig.ship_from(&old);
    let large = |step| uflink::unstable::Weather::full_size(1).volume(step);
    rig.deliver(&ship, "0.uf", &large(0));
    fs::remove_file(rig.path("shore/inbox/ship/0.uf")).unwrap();

    const SENT_BEFORE: u64 = 60_000;
    rig.proxy.allow(Some(SENT_BEFORE));
    rig.put("1.uf", &large(1));
    rig.await_partial(SENT_BEFORE * 3 / 4);
    rig.put("waiting", b"only the old spool has this");
    rig.await_queue(2);
    ship.kill();
    shore.kill();
    fs::remove_file(rig.path("ship/outbox/waiting")).unwrap();
    rig.proxy.cut();

    let before = rig.proxy.bytes();
    let shore = rig.shore();
    let ship = rig.ship();
    rig.expect("ship/1.uf", &large(1));
    rig.expect("ship/waiting", b"only the old spool has this");
    assert_eq!(ship.await_deliveries(2, "frame")[0], "delta");
    let sent_after = rig.proxy.bytes() - before;
    assert!(
        sent_after + SENT_BEFORE / 2 < ship.await_frame_bytes("1.uf"),
        "it started again"
    );

    assert_eq!(rig.deliver(&ship, "2.uf", &large(2)), "delta");
    assert_eq!(rig.inbox(), ["1.uf", "2.uf", "waiting"]);
    assert_eq!(ship.lines("ERROR"), [""; 0]);
    assert_eq!(shore.lines("ERROR"), [""; 0]);
}

#[test]
#[ignore = "needs a released build: run tests/with-release.sh"]
fn an_old_shore_gets_other_formats_as_plain_bytes_and_no_preview() {
    let rig = Rig::new();
    rig.append("ship.toml", "mode = 'progressive'");
    let shore = rig.shore_from(&Build::released());
    let ship = rig.ship();

    for folder in ["earlier", "sound"] {
        for name in formats::USUAL {
            let file = formats::file(&format!("{folder}/{name}"));
            assert_eq!(
                rig.deliver(&ship, &format!("{folder}-{name}"), &file),
                "intra"
            );
        }
    }

    rig.await_queue(0);
    assert_eq!(shore.await_deliveries(8, "fidelity"), ["exact"; 8]);
    rig.edit("ship.toml", "'progressive'", "'reduced'");
    ship.reload();
    rig.put("a.h5", &formats::file("sound/odim.h5"));
    formats::assert_weather("a.h5", &rig.arrival("ship.reduced/a.h5.uf"), 500, 50);
}
