//! `uflink request`

use std::fs;

use crate::common::rig::Rig;
use crate::common::{bzip2, noise, uf, volume};

fn request(rig: &Rig, arguments: &str) {
    rig.run(&format!("request ship {arguments} --config shore.toml"))
        .ok();
}

#[test]
fn a_file_that_was_delivered_and_then_lost_comes_again_each_time_that_it_is_asked_for() {
    let (rig, ship, shore) = Rig::running("");
    let files = [("a.uf", volume(0)), ("notes", noise(1, 1000))];
    for (name, bytes) in &files {
        rig.deliver(&ship, name, bytes);
    }

    for (name, bytes) in files.iter().chain(&files) {
        fs::remove_file(rig.path("shore/inbox/ship").join(name)).unwrap();
        assert_eq!(rig.await_listed(name, "on-request")["delivered"], "exact");
        request(&rig, name);

        rig.expect(format!("ship/{name}"), bytes);
        assert_eq!(rig.await_request(name)["state"], "delivered");
    }
    assert_eq!(shore.await_lines("fidelity=exact", 6).len(), 6);
}

#[test]
fn a_file_that_the_inbox_has_is_not_sent_again() {
    let (rig, ship, shore) = Rig::running("");
    rig.deliver(&ship, "a.uf", &volume(0));

    request(&rig, "a.uf");

    assert_eq!(
        rig.await_request("a.uf")["reason"],
        "the inbox has it already"
    );
    assert_eq!(rig.inbox(), ["a.uf"]);
    assert_eq!(shore.lines("fidelity=exact").len(), 1);
}

#[test]
fn a_period_brings_exact_files_from_the_folder_of_a_ship_that_sends_only_reduced_ones() {
    let (rig, _ship, _shore) = Rig::running("mode = 'reduced'");
    let file = |step: u32| uf::scanned_at(&volume(step), 5 * step as i16);
    for step in 0..4 {
        rig.put(format!("{step}.uf.bz2"), &bzip2(&file(step)));
        rig.arrival(format!("ship.reduced/{step}.uf"));
    }

    request(&rig, "--from 2008-06-01T00:05 --to 2008-06-01T00:10");

    rig.expect("ship/1.uf", &file(1));
    rig.expect("ship/2.uf", &file(2));
    rig.await_request("2.uf");
    assert_eq!(rig.inbox(), ["1.uf", "2.uf"]);

    request(&rig, "--from 2009-01-01");
    assert_eq!(
        rig.await_request("2009")["reason"],
        "the ship has no file of that time"
    );
}

#[test]
fn a_request_goes_ahead_of_backfill() {
    let rig = Rig::new();
    rig.append("ship.toml", "rate = '400 kbit/s'");
    let _ship = rig.ship();
    for number in 0..10 {
        rig.put(number.to_string(), &noise(number, 100_000));
        rig.await_queue(number + 1);
    }
    rig.run("pause --config ship.toml").ok();
    let shore = rig.shore();

    request(&rig, "0");
    rig.run("resume --config ship.toml").ok();

    assert_eq!(shore.await_deliveries(2, "file")[..2], ["9", "0"]);
}

#[test]
fn a_request_waits_for_a_pause_to_end_and_outlasts_restarts() {
    let (rig, mut ship, mut shore) = Rig::running("");
    rig.deliver(&ship, "a.uf", &volume(0));
    fs::remove_file(rig.path("shore/inbox/ship/a.uf")).unwrap();
    rig.run("pause --config ship.toml").ok();
    let connections = rig.proxy.get().connections;

    request(&rig, "a.uf unwanted");
    request(&rig, "unwanted --cancel");
    rig.kill_and_restart_shore(&mut shore);
    rig.kill_and_restart_ship(&mut ship);

    rig.await_listed("a.uf", "requested");
    assert_eq!(rig.proxy.get().connections, connections);
    rig.run("resume --config ship.toml").ok();
    rig.expect("ship/a.uf", &volume(0));
    assert_eq!(rig.await_request("unwanted")["reason"], "it was cancelled");
}

#[test]
fn a_request_spends_no_more_than_the_budget() {
    let (rig, ship, _shore) = Rig::running("daily-budget = '150 kB'");
    rig.deliver(&ship, "a", &noise(1, 100_000));
    fs::remove_file(rig.path("shore/inbox/ship/a")).unwrap();

    request(&rig, "a");

    let status = rig.await_status("shore", "/peers/0/link", "budget-spent");
    assert_eq!(status["peers"][0]["open_requests"], 1);
    assert!(rig.proxy.bytes() <= 150_000);
}

#[test]
fn a_shore_gets_nothing_that_the_ship_would_not_send_and_cannot_tell_that_it_exists() {
    let rig = Rig::new();
    rig.append("ship.toml", "exclude = ['*.log']");
    rig.put("secret.log", b"private");
    fs::copy(rig.path("ship.key"), rig.outbox("copy.key")).unwrap();
    std::os::unix::fs::symlink(rig.path("ship"), rig.outbox("up")).unwrap();
    let _shore = rig.shore();
    let ship = rig.ship();
    rig.deliver(&ship, "a.uf", &volume(0));
    let names = ["secret.log", "copy.key", "up/state/version", "absent"];

    request(&rig, &names.join(" "));

    for name in names {
        assert_eq!(
            rig.await_request(name)["reason"],
            "the ship has no such file to send"
        );
    }
    assert_eq!(rig.inbox(), ["a.uf"]);
    rig.await_listed("a.uf", "complete");
    let listing = rig.run("files ship --json --config shore.toml").json();
    assert_eq!(listing["files"].as_array().unwrap().len(), 1);
    rig.run("request ship ../ship.key --config shore.toml")
        .fails_with("as it is listed");
}
