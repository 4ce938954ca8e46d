//! `uflink check --connect`

use crate::common::rig::Rig;
use crate::common::{unused_address, volume};

const CHECK: &str = "check --connect --config ship.toml";

#[test]
fn each_path_says_where_it_stops() {
    let rig = Rig::new();
    let shore = rig.shore();
    let good = format!("address = \"{}\"", rig.proxy.address);
    let closed = unused_address();
    let paths = [
        ("ok", good.clone()),
        // No resolver is asked for a name that is this long.
        ("name", format!("address = '{}:1'", "x".repeat(300))),
        ("route", format!("{good}, bind = 'absent0'")),
        ("proxy", format!("{good}, proxy = 'socks5://{closed}'")),
        ("port", format!("address = '{closed}'")),
        (
            "port",
            format!("address = '{}'", shore.address("status page")),
        ),
    ];
    let entry =
        |(place, (_, path)): (usize, &(_, String))| format!("{{ name = 'p{place}', {path} }}");
    let entries = Vec::from_iter(paths.iter().enumerate().map(entry));
    rig.edit(
        "ship.toml",
        &good,
        &format!("paths = [{}]", entries.join(", ")),
    );

    let ran = rig.run(CHECK);

    for (place, (step, _)) in paths.iter().enumerate() {
        let start = format!("shore by p{place}: {step}: ");
        assert!(ran.out.contains(&start), "{start}\n{}", ran.out);
    }
    ran.fails_with("5 of 6 paths did not get through");
}

#[test]
fn a_wrong_fingerprint_is_told_from_a_ship_that_is_not_enrolled() {
    let rig = Rig::new();
    let [own, shores] = ["ship.key", "shore.key"].map(|key| rig.fingerprint(key));
    let other = format!("sha256:{:064}", 1);
    rig.edit("shore.toml", &own, &other);
    let _shore = rig.shore();

    let said = rig.run(CHECK).out;
    assert!(said.contains("not enrolled: "), "{said}");
    assert!(said.contains(&format!("uflink enrol NAME {own}")), "{said}");

    rig.edit("ship.toml", &shores, &other);
    let said = rig.run(CHECK).out;
    assert!(said.contains("wrong fingerprint: "), "{said}");
    assert!(said.contains(&format!("has the key {shores}")), "{said}");
}

#[test]
fn a_check_sends_no_file_and_does_not_count_as_the_ship_being_heard() {
    let rig = Rig::new();
    let shore = rig.shore();
    rig.put("a.uf", &volume(0));

    rig.run(CHECK).ok();

    shore.await_line("checks its way here");
    assert_eq!(shore.lines("connected"), [""; 0]);
    assert_eq!(rig.status("shore").unwrap()["peers"][0]["link_bytes"], 0);
}

#[test]
fn a_paused_ship_tries_no_path() {
    let rig = Rig::new();
    let _shore = rig.shore();
    rig.run("pause --config ship.toml").ok();

    rig.run(CHECK).fails_with("the ship is paused");

    assert_eq!(rig.proxy.get().connections, 0);
}
