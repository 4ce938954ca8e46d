//! Several ways to one shore, and one key in two places.

use std::fs;

use crate::common::daemon::field;
use crate::common::proxy::Proxy;
use crate::common::rig::{Rig, http_get};
use crate::common::{noise, volume, wait_until};

#[test]
fn a_path_on_demand_finishes_a_stalled_file_and_hangs_up() {
    let rig = Rig::new();
    rig.append("ship.toml", "http = '127.0.0.1:0'");
    let shore = rig.shore();
    let iridium = rig.two_paths(&shore, "on-demand = true, daily-budget = '5 MB'");
    let ship = rig.ship();
    rig.deliver(&ship, "a.uf", &volume(0));
    assert_eq!(iridium.get().connections, 0);
    let file = noise(1, 400_000);

    rig.proxy.allow(Some(300_000));
    rig.deliver(&ship, "large", &file);

    assert!(
        (100_000..130_000).contains(&iridium.bytes()),
        "{}",
        iridium.bytes()
    );
    let status = rig.await_status("ship", "/peers/0/paths/1/state", "idle");
    assert!(status["peers"][0]["paths"][1]["bytes_today"].as_u64() > Some(iridium.bytes()));
    assert!(rig.await_alarm("ship", "path-down").contains("vsat"));
    let address = ship.address("status page");
    assert!(
        http_get(address, "/metrics")
            .contains("path_daily_budget_bytes{peer=\"shore\",path=\"iridium\"} 5000000")
    );
    assert!(http_get(address, "/").contains("iridium: idle"));

    rig.proxy.cut();
    rig.await_status("ship", "/peers/0/paths/0/state", "carrying");
    rig.deliver(&ship, "b.uf", &volume(1));
    assert_eq!(iridium.get().connections, 1);
    rig.await_all_well("ship");
}

#[test]
fn a_standing_path_is_shown_on_both_sides_and_falls_silent_in_a_pause() {
    let rig = Rig::new();
    let shore = rig.shore();
    let iridium = rig.two_paths(&shore, "");
    let ship = rig.ship();
    ship.await_lines("connected", 2);

    rig.deliver(&ship, "a.uf", &volume(0));

    assert!(iridium.bytes() < 4000);
    rig.run("status --config ship.toml")
        .ok()
        .find("vsat: carrying")
        .unwrap();
    rig.run("status --config shore.toml")
        .ok()
        .find("iridium: up")
        .unwrap();
    rig.run("pause --config ship.toml").ok();
    rig.await_status("shore", "/peers/0/link", "paused");
}

#[test]
fn a_path_starts_from_the_address_or_the_interface_that_it_is_bound_to() {
    let rig = Rig::new();
    let shore = rig.shore();
    let direct = shore.address("listening");
    let path = |name: &str, bind: &str| {
        format!("{{ name = '{name}', address = '{direct}', bind = '{bind}' }}")
    };
    let paths = [
        path("absent", "uflink-none"),
        path("source", "127.0.0.9"),
        path("interface", "lo"),
    ];
    rig.edit(
        "ship.toml",
        &format!("address = \"{}\"", rig.proxy.address),
        &format!("paths = [{}]", paths.join(", ")),
    );

    let ship = rig.ship();
    rig.deliver(&ship, "a.uf", &volume(0));

    let sources = shore.await_lines("connected", 2);
    assert_eq!(
        sources
            .iter()
            .filter(|line| field(line, "peer").starts_with("127.0.0.9:"))
            .count(),
        1
    );
    assert!(
        rig.await_alarm("ship", "path-down")
            .contains("cannot send from uflink-none")
    );
    rig.await_status("ship", "/peers/0/paths/1/state", "carrying");
}

#[test]
fn a_stalled_connection_is_raced_and_kept_if_it_answers_first() {
    let (rig, ship, _shore) = Rig::running("");
    let file = noise(1, 100_000);
    rig.proxy.allow(Some(50_000));
    rig.put("large", &file);
    // The rival is refused, so the first connection is sure to win.
    rig.proxy.lead_to("127.0.0.1:0".parse().unwrap());

    wait_until("a rival", || rig.proxy.get().connections > 1);
    rig.proxy.allow(None);

    rig.expect("ship/large", &file);
    assert_eq!(ship.lines("connected").len(), 1);
    rig.await_all_well("ship");
}

#[test]
fn two_ships_with_one_key_are_both_served_and_all_three_say_so() {
    let (rig, ship, shore) = Rig::running("");
    fs::write(
        rig.path("twin.toml"),
        rig.text("ship.toml").replace("\"ship/", "\"twin/"),
    )
    .unwrap();
    fs::create_dir_all(rig.path("twin/outbox")).unwrap();

    let twin = rig.start("send", "twin.toml");

    for side in ["ship", "twin", "shore"] {
        assert!(rig.await_alarm(side, "duplicate").contains("its own key"));
    }
    rig.put_on("twin", "b.uf", &volume(1));
    rig.deliver(&ship, "a.uf", &volume(0));
    rig.expect("ship/b.uf", &volume(1));
    assert_eq!(shore.lines("connected").len(), 2);

    drop(twin);
    rig.await_all_well("ship");
    rig.await_all_well("shore");
}

#[test]
fn one_shore_listed_twice_is_reported_by_check_and_on_both_sides() {
    let rig = Rig::new();
    let again = format!(
        "shores = [{{ name = 'again', address = '{}', fingerprint = '{}' }},",
        rig.proxy.address,
        rig.fingerprint("shore.key")
    );
    rig.edit("ship.toml", "shores = [", &again);
    let _shore = rig.shore();
    let _ship = rig.ship();

    rig.put("a.uf", &volume(0));

    assert!(
        rig.run("check --config ship.toml")
            .err
            .contains("again and shore are one shore")
    );
    assert!(
        rig.await_alarm("ship", "duplicate")
            .contains("are one shore")
    );
    rig.await_alarm("shore", "duplicate");
    rig.await_queue(0);
    rig.expect("ship/a.uf", &volume(0));
    assert_eq!(rig.inbox(), ["a.uf"]);
}

#[test]
fn mistakes_in_paths_are_named_with_their_fixes() {
    for (paths, advice) in [
        ("paths = []", "give it an `address`"),
        (
            "address = 'a:1', paths = [{ name = 'a', address = 'a:1' }]",
            "move the address into a path",
        ),
        (
            "paths = [{ name = 'a', address = 'a:1' }, { name = 'a', address = 'b:1' }]",
            "its own name",
        ),
        (
            "paths = [{ name = 'a', address = 'a:1', bind = '10.0.0.1:80' }]",
            "with no port",
        ),
        (
            "paths = [{ name = 'a', address = 'a:1', bind = '10.0.0' }]",
            "neither an interface nor an address",
        ),
    ] {
        let rig = Rig::new();
        rig.edit(
            "ship.toml",
            &format!("address = \"{}\"", rig.proxy.address),
            paths,
        );

        rig.run("check --config ship.toml").fails_with(advice);
    }
}

#[test]
fn a_failed_path_beside_one_on_demand_that_delivers_is_no_failed_link() {
    let rig = Rig::new();
    let address = format!("address = \"{}\"", rig.proxy.address);
    let dead = Proxy::start();
    let paths = format!(
        "paths = [{{ name = 'vsat', address = '{}' }}, {{ name = 'iridium', {address}, on-demand = true }}]",
        dead.address
    );
    rig.edit("ship.toml", &address, &paths);
    let _shore = rig.shore();
    let ship = rig.ship();

    rig.deliver(&ship, "a.uf", &volume(0));

    rig.await_status("ship", "/peers/0/paths/1/state", "idle");
    assert_eq!(rig.alarms("ship"), ["path-down"]);
}
