//! What release 1.1.0 added must work with either side old.

use std::fs;

use crate::common::daemon::Daemon;
use crate::common::layers::{assert_glance, assert_regular};
use crate::common::program::Build;
use crate::common::rig::Rig;
use crate::common::{formats, volume};

/// Runs `test` with an old ship, and then with an old shore. It is given the ship.
fn with_either_side_old(ship_settings: &str, test: impl Fn(&Rig, &Daemon)) {
    let (old, new) = (Build::released(), Build::current());
    for (ship_build, shore_build) in [(&old, &new), (&new, &old)] {
        let rig = Rig::written_by(&old);
        rig.append("ship.toml", ship_settings);
        let _shore = rig.shore_from(shore_build);
        let ship = rig.ship_from(ship_build);

        test(&rig, &ship);
    }
}

#[test]
#[ignore = "needs a released build: run tests/with-release.sh"]
fn every_layer_crosses() {
    // Under a budget no layer is skipped.
    let settings = "mode = 'progressive'\ndaily-budget = '100 GB'";
    with_either_side_old(settings, |rig, _| {
        for step in 0..2 {
            let name = format!("{step}.uf");
            rig.put(&name, &volume(step));

            rig.expect(format!("ship/{name}"), &volume(step));
            assert_glance(&volume(step), &rig.arrival(format!("ship.glance/{name}")));
            assert_regular(&rig.arrival(format!("ship.sketch/{name}")));
            assert_regular(&rig.arrival(format!("ship.reduced/{name}")));
        }
    });
}

#[test]
#[ignore = "needs a released build: run tests/with-release.sh"]
fn other_formats_cross_as_deltas() {
    with_either_side_old("", |rig, ship| {
        for name in formats::USUAL {
            let [earlier, later] = ["earlier", "sound"].map(|folder| {
                let file = formats::file(&format!("{folder}/{name}"));
                rig.deliver(ship, &format!("{folder}-{name}"), &file)
            });
            assert_eq!(later, "delta", "{name}, after an {earlier} frame");
        }
        for name in ["earlier-ship.nc", "ship.nc", "grids-4.nc"] {
            rig.deliver(ship, name, &formats::file(&format!("research/{name}")));
        }
        // An old shore refuses a frame that it cannot decode, and the file would still arrive.
        assert_eq!(ship.lines("could not decode"), [""; 0]);
    });
}

#[test]
#[ignore = "needs a released build: run tests/with-release.sh"]
fn a_file_in_a_subfolder_keeps_its_path_and_comes_again_on_request() {
    with_either_side_old("", |rig, _| {
        rig.put("day/a.uf", &volume(0));
        rig.expect("ship/day/a.uf", &volume(0));
        rig.await_queue(0);
        fs::remove_file(rig.path("shore/inbox/ship/day/a.uf")).unwrap();

        rig.run("request ship day/a.uf --config shore.toml").ok();

        rig.expect("ship/day/a.uf", &volume(0));
    });
}

#[test]
#[ignore = "needs a released build: run tests/with-release.sh"]
fn the_shore_hears_of_a_pause() {
    with_either_side_old("", |rig, ship| {
        rig.deliver(ship, "a.uf", &volume(0));

        rig.run("pause --config ship.toml").ok();

        rig.await_status("shore", "/peers/0/link", "paused");
    });
}
