//! The reference names everything that the program has. Each list comes from the program itself.

use std::fs;
use std::path::Path;

use crate::common::rig::{Rig, http_get};
use crate::common::{uflink, volume};
use crate::page::Page;

/// Every command takes `--help`, and the page explains `--config` once for all.
const COMMON_FLAGS: [&str; 2] = ["--help", "--config"];

#[track_caller]
fn assert_named(page: &str, mut names: Vec<String>) {
    assert!(!names.is_empty(), "the program gave nothing to look for");
    let page = Page::named(page);
    names.retain(|name| !page.names(name));
    assert!(names.is_empty(), "{:?} lacks {names:?}", page.path);
}

#[test]
fn every_setting_is_in_the_reference() {
    // The error for an unknown key lists the keys that its table may have.
    let tables = [
        "watch = 'x'\nqqqq = 1",
        "watch = 'x'\nshores = [{ qqqq = 1 }]",
        "watch = 'x'\nshores = [{ paths = [{ qqqq = 1 }] }]",
        "watch = 'x'\nsources = [{ qqqq = 1 }]",
        "watch = 'x'\ngrids = [{ qqqq = 1 }]",
        "listen = '127.0.0.1:1'\nqqqq = 1",
        "listen = '127.0.0.1:1'\nships = [{ qqqq = 1 }]",
    ];
    let folder = tempfile::tempdir().unwrap();
    for table in tables {
        fs::write(folder.path().join("settings.toml"), table).unwrap();
        let error = uflink(folder.path(), "check --config settings.toml").err;
        let (_, expected) = error.split_once("expected").expect(&error);
        let keys = expected.split('`').skip(1).step_by(2).map(str::to_owned);
        assert_named("docs/reference/settings.md", keys.collect());
    }
}

#[test]
fn every_alarm_and_metric_is_in_the_reference() {
    let (rig, ship, shore) = Rig::running("http = '127.0.0.1:0'\nmonthly-budget = '100 GB'");
    rig.deliver(&ship, "first.uf", &volume(0));
    for daemon in [&ship, &shore] {
        let metrics = http_get(daemon.address("serving"), "/metrics");
        let mut alarms = Vec::new();
        let mut names = Vec::new();
        for line in metrics.lines() {
            if let Some(rest) = line.strip_prefix("uflink_alarm{kind=\"") {
                alarms.extend(rest.split('"').next().map(str::to_owned));
            }
            if let Some(rest) = line.strip_prefix("# TYPE uflink_") {
                names.extend(rest.split(' ').next().map(str::to_owned));
            }
        }
        assert_named("docs/reference/alarms.md", alarms);
        assert_named("docs/reference/metrics.md", names);
    }
}

#[test]
fn every_command_and_flag_is_in_the_reference() {
    let page = Page::named("docs/reference/commands.md");
    let commands = commands_in(&help("-h"));
    assert!(!commands.is_empty());
    for command in commands {
        let section = page.sections.iter().find(|it| it.heading == command);
        let section = section.unwrap_or_else(|| panic!("{command} has no section"));
        let described = Vec::from_iter(section.code.iter().flat_map(|code| code.split(' ')));
        let help = help(&format!("{command} -h"));
        for word in flags_in(&help).into_iter().chain(commands_in(&help)) {
            assert!(described.contains(&word.as_str()), "{command} lacks {word}");
        }
    }
}

fn help(arguments: &str) -> String {
    uflink(Path::new("."), arguments).ok()
}

fn commands_in(help: &str) -> Vec<String> {
    let list = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let mut commands = Vec::new();
    for line in list.take_while(|line| !line.is_empty()) {
        // A description that is wrapped goes on in a line that is indented further.
        match line[2..].split(' ').next() {
            Some("" | "help") | None => {}
            Some(command) => commands.push(command.to_owned()),
        }
    }
    commands
}

fn flags_in(help: &str) -> Vec<String> {
    let lines = help.lines().filter(|it| it.trim_start().starts_with('-'));
    let flags = lines.filter_map(|line| line.split(' ').find(|word| word.starts_with("--")));
    let own_flags = flags.filter(|flag| !COMMON_FLAGS.contains(flag));
    own_flags.map(str::to_owned).collect()
}
