//! The metrics and the example rules, as Prometheus reads them.

use std::fs::{self, File};
use std::process::Command;

use crate::common::rig::{Rig, http_get};
use crate::common::{in_repository, volume};

#[track_caller]
fn assert_accepted(promtool: &mut Command) {
    let output = promtool.output().expect("promtool is missing");
    let said = [output.stdout, output.stderr].concat();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&said)
    );
}

#[test]
#[ignore = "needs `promtool`"]
fn promtool_accepts_both_sides_metrics_and_the_rules_use_only_those() {
    let (rig, ship, shore) = Rig::running("http = '127.0.0.1:0'\nmonthly-budget = '30 GB'");
    rig.deliver(&ship, "a.uf", &volume(0));
    rig.await_status("shore", "/peers/0/newest_scan/layer", "exact");
    rig.run("pause --config ship.toml").ok();
    rig.await_alarm("shore", "paused");

    let mut both = String::new();
    for daemon in [&ship, &shore] {
        let response = http_get(daemon.address("status page"), "/metrics");
        let (_, metrics) = response.split_once("\r\n\r\n").unwrap();
        fs::write(rig.path("metrics"), metrics).unwrap();
        let input = File::open(rig.path("metrics")).unwrap();
        assert_accepted(
            Command::new("promtool")
                .args(["check", "metrics"])
                .stdin(input),
        );
        both += metrics;
    }

    assert!(both.contains("uflink_link_state{peer=\"ship\",state=\"paused\"} 1\n"));
    assert!(both.contains("uflink_newest_scan_layer{peer=\"ship\"} 3\n"));
    let path = in_repository("config/alerts.yml");
    assert_accepted(Command::new("promtool").args(["check", "rules"]).arg(&path));
    let rules = fs::read_to_string(path).unwrap();
    let words = rules.split(|character: char| character != '_' && !character.is_alphanumeric());
    let series: Vec<&str> = both
        .lines()
        .filter_map(|line| line.split(['{', ' ']).next())
        .collect();
    for name in words.filter(|word| word.starts_with("uflink_")) {
        assert!(series.contains(&name), "there is no {name}");
    }
}
