//! What a shore knows of a ship's state.

use std::fs;

use rustix::process::Signal;
use serde_json::json;

use crate::common::rig::Rig;
use crate::common::{noise, uf, volume};

fn exit_code(rig: &Rig) -> Option<i32> {
    rig.run("status --config shore.toml").code
}

#[test]
fn the_shore_shows_a_ships_mode_queue_budget_path_and_version() {
    let (rig, _ship, _shore) =
        Rig::running("mode = 'progressive'\ndaily-budget = '100 GB'\nrate = '80 kbit/s'");

    rig.put("large", &noise(1, 5_000_000));

    let status = rig.await_status("shore", "/peers/0/queue_files", 1);
    let aboard = &status["peers"][0]["aboard"];
    assert_eq!(aboard["mode"], "progressive");
    assert_eq!(aboard["version"], env!("CARGO_PKG_VERSION"));
    assert_eq!(aboard["daily_budget_bytes"], 100_000_000_000_u64);
    assert_eq!(aboard["path"], status["peers"][0]["paths"][0]["name"]);
    rig.await_listed("large", "queued");
}

#[test]
fn files_that_a_ship_has_lost_raise_an_alarm_ashore_and_are_named() {
    let rig = Rig::new();
    rig.append("ship.toml", "spool-limit = '150 kB'");
    let mut ship = rig.ship();
    for number in 0..3 {
        rig.put(number.to_string(), &noise(number, 100_000));
        rig.await_status("ship", "/drops", number);
        rig.await_queue(1);
    }
    for name in ["0", "1"] {
        fs::remove_file(rig.outbox(name)).unwrap();
    }
    ship.await_lines("no longer in the folder", 2);

    let _shore = rig.shore();

    assert!(rig.await_alarm("shore", "dropped").starts_with("aboard: "));
    assert_eq!(exit_code(&rig), Some(2));
    rig.await_listed("2", "complete");
    rig.await_listed("0", "lost");

    rig.kill_and_restart_ship(&mut ship);
    rig.run("request ship 1 --config shore.toml").ok();
    assert_eq!(rig.await_request("1")["reason"], "the ship has lost it");
}

#[test]
fn an_alarm_aboard_is_raised_ashore_until_it_is_cured() {
    let (rig, _ship, _shore) = Rig::running("");

    fs::rename(rig.outbox(""), rig.path("aside")).unwrap();
    rig.await_alarm("shore", "folder");

    fs::rename(rig.path("aside"), rig.outbox("")).unwrap();
    rig.await_all_well("shore");
}

#[test]
fn a_pause_is_a_warning_under_its_own_name_across_a_restart_ashore() {
    let (rig, _ship, mut shore) = Rig::running("");

    rig.run("pause --config ship.toml").ok();

    rig.await_status("shore", "/peers/0/link", "paused");
    shore.signal(Signal::TERM);
    shore.process.wait().unwrap();
    let _shore = rig.shore();
    let status = rig.status("shore").unwrap();
    assert_eq!(status["alarms"][0]["kind"], "paused");
    assert_eq!(status["last_error"], json!(null));
    assert_eq!(exit_code(&rig), Some(1));

    rig.run("resume --config ship.toml").ok();
    rig.await_all_well("shore");
}

#[test]
fn a_pause_does_not_wait_for_a_shore_that_cannot_hear() {
    let (rig, _ship, _shore) = Rig::running("");
    rig.await_status("shore", "/peers/0/queue_files", 0);
    rig.proxy.allow(Some(0));

    rig.run("pause --config ship.toml").ok();

    assert_eq!(rig.status("ship").unwrap()["peers"][0]["link"], "paused");
}

#[test]
fn a_spent_budget_is_a_warning_under_its_own_name() {
    let (rig, _ship, _shore) = Rig::running("daily-budget = '50 kB'");

    rig.put("large", &noise(1, 200_000));

    let status = rig.await_status("shore", "/peers/0/link", "budget-spent");
    assert_eq!(status["alarms"][0]["kind"], "budget-spent");
    assert_eq!(status["peers"][0]["queue_files"], 1);
    assert_eq!(exit_code(&rig), Some(1));
}

#[test]
fn an_idle_path_on_demand_is_no_alarm() {
    let rig = Rig::new();
    let address = format!("address = \"{}\"", rig.proxy.address);
    let paths = format!("paths = [{{ name = 'dial', {address}, on-demand = true }}]");
    rig.edit("ship.toml", &address, &paths);
    let _shore = rig.shore();
    let ship = rig.ship();

    rig.deliver(&ship, "a.uf", &volume(0));

    let status = rig.await_status("shore", "/peers/0/link", "idle");
    assert_eq!(status["peers"][0]["queue_files"], 0);
    assert_eq!(exit_code(&rig), Some(0));
}

#[test]
fn a_stopped_sender_is_a_link_that_is_down_unless_the_ship_is_away() {
    let (rig, ship, shore) = Rig::running("");

    ship.signal(Signal::TERM);

    rig.await_status(
        "shore",
        "/peers/0/last_error",
        "the sender was stopped aboard",
    );
    assert_eq!(exit_code(&rig), Some(2));

    rig.edit(
        "shore.toml",
        "name = \"ship\",",
        "name = 'ship', away = true,",
    );
    shore.reload();
    rig.await_all_well("shore");
}

#[test]
fn files_are_listed_by_scan_time_with_the_best_layer_ashore() {
    let (rig, ship, mut shore) = Rig::running("");
    rig.deliver(&ship, "late.uf", &uf::scanned_at(&volume(0), 10));
    rig.append("ship.toml", "mode = 'reduced'");
    ship.reload();

    rig.put("early.uf", &uf::scanned_at(&volume(1), 5));

    rig.arrival("ship.reduced/early.uf");
    rig.await_listed("early.uf", "on-request");
    let expected = "\
SCAN TIME             NAME      ASHORE   MORE
2008-06-01T00:05:00Z  early.uf  reduced  can be asked for
2008-06-01T00:10:00Z  late.uf   exact    complete

2 files: 1 delivered exactly, 1 missing (0 on the way, 1 can be asked for, 0 cannot be had)
";
    assert_eq!(rig.run("files ship --config shore.toml").ok(), expected);
    rig.run("files other --config shore.toml")
        .fails_with("no ship is called other");

    // The ship tells a shore all that it has forgotten.
    shore.kill();
    fs::remove_dir_all(rig.path("shore/state")).unwrap();
    let _shore = rig.shore();
    rig.await_listed("late.uf", "complete");
    assert_eq!(rig.run("files ship --config shore.toml").ok(), expected);
}
