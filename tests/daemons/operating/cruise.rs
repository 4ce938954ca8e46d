//! The shore's history of a whole cruise: `files` and `request --missing`.

use std::fs;

use serde_json::{Value, json};

use crate::common::rig::Rig;
use crate::common::{bzip2, uf, volume, wait_for};

fn files(rig: &Rig, arguments: &str) -> Value {
    rig.run(&format!("files ship {arguments} --config shore.toml"))
        .json()
}

fn names(listing: &Value) -> Vec<&str> {
    let rows = listing["files"].as_array().unwrap().iter();
    rows.map(|row| row["name"].as_str().unwrap()).collect()
}

/// Volumes are named by their minute. Those from the 10th on arrive only reduced.
fn put_volumes(rig: &Rig, minutes: &[i16]) {
    for &minute in minutes {
        let name = format!("{minute}.uf");
        rig.put(&name, &uf::scanned_at(&volume(0), minute));
        rig.await_listed(
            &name,
            if minute < 10 {
                "complete"
            } else {
                "on-request"
            },
        );
    }
}

#[test]
fn what_is_missing_is_listed_with_totals_and_gaps_and_can_be_asked_for() {
    let (rig, ship, _shore) = Rig::running("");
    put_volumes(&rig, &[0, 5]);
    rig.append("ship.toml", "mode = 'reduced'");
    ship.reload();
    put_volumes(&rig, &[10, 15, 60, 65]);
    fs::remove_file(rig.path("shore/inbox/ship/5.uf")).unwrap();
    fs::remove_file(rig.outbox("65.uf")).unwrap();
    rig.await_listed("65.uf", "unlisted");

    assert_eq!(
        names(&files(&rig, "--json --missing")),
        ["10.uf", "15.uf", "60.uf", "65.uf"]
    );
    let period = files(&rig, "--json --from 2008-06-01T00:05 --to 2008-06-01T00:10");
    assert_eq!(names(&period), ["5.uf", "10.uf"]);
    assert_eq!(period["gaps"], json!([]));
    let text = rig.run("files ship --config shore.toml").ok();
    assert!(
        text.contains("5.uf   exact, moved away  complete"),
        "{text}"
    );
    assert!(text.ends_with(
        "The radar wrote nothing from:\n  2008-06-01T00:15:00Z to 2008-06-01T01:00:00Z: 45m\n\n\
         6 files: 2 delivered exactly, 4 missing (0 on the way, 3 can be asked for, 1 cannot be had)\n"
    ), "{text}");

    let said = rig.run("request ship --missing --config shore.toml").ok();

    assert!(said.starts_with("requests made: 3;"), "{said}");
    rig.await_status("shore", "/peers/0/open_requests", 0);
    assert_eq!(rig.inbox(), ["0.uf", "10.uf", "15.uf", "60.uf"]);
}

#[test]
fn a_file_that_has_left_the_ships_list_is_remembered_across_a_restart() {
    let (rig, ship, mut shore) = Rig::running("mode = 'reduced'");
    put_volumes(&rig, &[10, 15]);
    for number in 0..2100 {
        rig.put(format!("{number}.txt"), b"");
    }
    rig.await_status("shore", "/peers/0/files_arrived", 2102);
    rig.await_listed("2099.txt", "complete");
    wait_for("the volumes to leave the ship's list", || {
        let report: Value =
            serde_json::from_str(&rig.text("shore/state/ships/ship/report.json")).ok()?;
        report["catalogue"].get("2101").map(drop)
    });
    fs::remove_file(rig.outbox("15.uf")).unwrap();
    ship.reload();

    rig.kill_and_restart_shore(&mut shore);

    let listing = files(&rig, "--json --missing");
    assert_eq!(names(&listing), ["10.uf", "15.uf"]);
    assert_eq!(listing["totals"]["files"], 2102);
    rig.run("request ship --missing --config shore.toml").ok();
    rig.await_listed("10.uf", "complete");
    rig.await_listed("15.uf", "lost");
}

#[test]
fn a_replaced_file_is_one_row() {
    let (rig, _ship, _shore) = Rig::running("changes = 'replace'");

    for content in ["clear", "cloudy", "overcast"] {
        rig.put("sky.txt", content.as_bytes());
        rig.await_content("ship/sky.txt", content.as_bytes());
    }

    rig.await_queue(0);
    rig.await_listed("sky.txt", "complete");
    assert_eq!(files(&rig, "--json")["totals"]["missing"], 0);
    assert_eq!(names(&files(&rig, "--json")), ["sky.txt"]);
}

#[test]
fn the_post_delivery_command_gets_the_scans_time_and_position() {
    let rig = Rig::new();
    let script =
        r#"time=own; echo "{time}/{latitude}/{longitude}/${time}" >"$(basename "$0").told""#;
    rig.append(
        "shore.toml",
        &format!("post-delivery = ['sh', '-c', '{script}']"),
    );
    let (_shore, _ship) = (rig.shore(), rig.ship());
    let told = |name: &str| {
        wait_for("the command to run", || {
            let text = fs::read_to_string(rig.path(format!("{name}.told")));
            text.ok().filter(|text| text.ends_with('\n'))
        })
    };

    rig.put("a.uf.bz2", &bzip2(&uf::scanned_at(&volume(0), 65)));
    rig.put("notes", b"calm");

    assert_eq!(
        told("a.uf"),
        "2008-06-01T01:05:00Z/21.25000/-158.50000/own\n"
    );
    assert_eq!(told("notes"), "///own\n");
}
