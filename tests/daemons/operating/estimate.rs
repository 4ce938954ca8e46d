//! `uflink estimate`

use serde_json::Value;

use crate::common::rig::Rig;
use crate::common::{uf, volume};

fn with_volumes(minutes: &[i16]) -> Rig {
    let rig = Rig::new();
    for (step, &minute) in (0..).zip(minutes) {
        let file = uf::scanned_at(&volume(step), minute);
        rig.put_on("sample", format!("{step}.uf"), &file);
    }
    rig.put_on("sample", "notes.txt", b"no volume");
    rig
}

fn figure(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn its_frames_are_those_that_the_daemons_send() {
    for (mode, layer, row) in [("progressive", "glance", 0), ("lossless", "exact", 5)] {
        let rig = with_volumes(&[0, 5, 10]);
        rig.append("ship.toml", &format!("mode = '{mode}'\nmethod = 'best'"));
        let address = format!("address = \"{}\"", rig.proxy.address);
        let path = format!("paths = [{{ name = 'only', {address}, up-to = '{layer}' }}]");
        rig.edit("ship.toml", &address, &path);
        let (_shore, _ship) = (rig.shore(), rig.ship());
        let mut status = Value::Null;
        for step in 0..3 {
            let name = format!("{step}.uf");
            rig.put(
                &name,
                &std::fs::read(rig.path("sample/outbox").join(&name)).unwrap(),
            );
            status = rig.await_status("ship", "/peers/0/delivered", step + 1);
        }

        let estimate = rig.run("estimate sample --json").json();

        let cost = &estimate["costs"][row];
        assert_eq!([&cost["mode"], &cost["layer"]], [mode, layer]);
        let sent = status["peers"][0]["frame_bytes"].as_u64().unwrap();
        assert_eq!(cost["frame_bytes"], sent / 3);
    }
}

#[test]
fn a_day_follows_the_scans_times_or_the_interval_that_is_given() {
    let rig = with_volumes(&[0, 10, 20, 200]);
    let volumes_a_day = |arguments| {
        let cost = &rig.run(arguments).json()["costs"][3];
        (figure(&cost["bytes_a_day"]) / figure(&cost["bytes_a_volume"])).round()
    };

    assert_eq!(volumes_a_day("estimate sample --json"), 144.0);
    assert_eq!(volumes_a_day("estimate sample --json --every 1min"), 1440.0);
    rig.run("estimate sample/outbox/0.uf").fails_with("--every");
    rig.run("estimate ship").fails_with("holds no volume");
}

#[test]
fn a_budget_buys_each_layer_for_every_volume_before_the_next() {
    let rig = with_volumes(&[0, 5, 10]);
    let costs = &rig.run("estimate sample --json").json()["costs"];
    let halfway = (figure(&costs[1]["bytes_a_month"]) + figure(&costs[2]["bytes_a_month"])) / 2.0;
    let budget = halfway * 1.001;
    rig.append(
        "ship.toml",
        &format!("mode = 'progressive'\nmonthly-budget = '{budget:.0} B'"),
    );

    let said = rig.run("estimate sample --config ship.toml").ok();

    let bought = "That buys every volume's glance, and every volume's sketch, \
        and the reduced layer of 50% of the volumes.";
    assert!(said.contains(bought), "{said}");
}
