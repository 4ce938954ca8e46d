//! Release 1.0.0 speaks version 1 of the protocol, so this build does without what that lacks.

use crate::common::program::Build;
use crate::common::rig::Rig;
use crate::common::{entries, formats, gzip, keys, uf, volume, wait_for};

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

#[test]
#[ignore = "needs a released build: run tests/with-release.sh"]
fn a_key_that_only_the_old_release_can_sign_with_is_accepted() {
    let (old, new) = (Build::released(), Build::current());
    keys::assert_a_file_crosses((&old, keys::LONG_RSA), (&new, keys::ED25519));
    keys::assert_a_file_crosses((&new, keys::ED25519), (&old, keys::LONG_RSA));
}

#[test]
#[ignore = "needs a released build: run tests/with-release.sh"]
fn a_wrapped_file_that_it_delivered_is_not_missing_after_an_upgrade() {
    let rig = Rig::written_by(&Build::released());
    let old = [
        rig.shore_from(&Build::released()),
        rig.ship_from(&Build::released()),
    ];
    // Enough follow it for it to have left the spool.
    for step in 0..12 {
        rig.put(format!("{step}.uf.gz"), &gzip(&volume(step)));
        rig.expect(format!("ship/{step}.uf"), &volume(step));
    }
    rig.await_queue(0);
    drop(old);

    let (_shore, _ship) = (rig.shore(), rig.ship());

    let totals = wait_for("the ship's list", || {
        let totals = rig.run("files ship --json --config shore.toml").json()["totals"].take();
        (totals["files"].as_u64() >= Some(12)).then_some(totals)
    });
    assert_eq!([&totals["files"], &totals["missing"]], [12, 0]);
}
