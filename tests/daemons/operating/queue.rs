//! `uflink queue`

use crate::common::daemon::Daemon;
use crate::common::rig::Rig;
use crate::common::{noise, volume};

fn ship_with_three_waiting(rig: &Rig) -> Daemon {
    let ship = rig.ship();
    for (count, name) in (1..).zip(["a", "b", "c"]) {
        rig.put(name, &noise(count, 1000));
        rig.await_queue(count);
    }
    ship
}

fn names(rig: &Rig) -> Vec<String> {
    let files = rig.run("queue --json --config ship.toml").json();
    let files = files.as_array().unwrap().iter();
    files
        .map(|file| file["name"].as_str().unwrap().to_owned())
        .collect()
}

#[test]
fn a_file_that_is_put_first_goes_first_across_a_restart() {
    let rig = Rig::new();
    let mut ship = ship_with_three_waiting(&rig);
    assert_eq!(names(&rig), ["c", "b", "a"]);

    rig.run("queue first a --config ship.toml").ok();
    rig.kill_and_restart_ship(&mut ship);

    assert_eq!(names(&rig), ["a", "c", "b"]);
    assert_eq!(rig.shore().await_deliveries(3, "file"), ["a", "c", "b"]);
}

#[test]
fn the_queue_lists_files_in_the_order_in_which_they_go() {
    let rig = Rig::new();
    rig.append("ship.toml", "mode = 'progressive'");
    let _ship = rig.ship();
    rig.put("volume.uf", &volume(0));
    rig.await_queue(4);
    rig.put("newer.txt", b"a note");
    rig.await_queue(5);

    assert_eq!(names(&rig), ["volume.uf", "newer.txt"]);
    assert_eq!(rig.shore().await_deliveries(1, "file")[0], "volume.uf");
}

#[test]
fn a_dropped_file_stays_aboard_across_a_restart_until_a_shore_asks_for_it() {
    let rig = Rig::new();
    let mut ship = ship_with_three_waiting(&rig);

    rig.run("queue --config ship.toml drop b").ok();
    rig.kill_and_restart_ship(&mut ship);

    let _shore = rig.shore();
    rig.await_listed("b", "on-request");
    rig.await_queue(0);
    assert_eq!(rig.inbox(), ["a", "c"]);
    rig.run("queue drop b --config ship.toml")
        .fails_with("not in the queue");

    rig.run("request ship b --config shore.toml").ok();
    rig.expect("ship/b", &noise(2, 1000));
}

#[test]
fn a_volumes_layers_are_one_line_and_its_name_cannot_steer_the_terminal() {
    let rig = Rig::new();
    rig.append("ship.toml", "mode = 'progressive'");
    let _ship = rig.ship();

    rig.put("a\x1b[2J\n.uf", &volume(0));
    rig.await_queue(4);

    let said = rig.run("queue --config ship.toml").ok();
    assert_eq!(said.lines().count(), 2, "{said}");
    assert!(said.contains("a?[2J?.uf"), "{said}");
    assert!(said.contains("glance,sketch,reduced,exact"), "{said}");
    rig.run("queue --config shore.toml")
        .fails_with("needs a ship's");
}
