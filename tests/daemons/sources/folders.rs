//! Which files a source sends, under which names, and who is told of it.

use std::fs::{self, File};
use std::time::{Duration, SystemTime};

use super::{ashore, running};
use crate::common::rig::{Rig, http_get};
use crate::common::{volume, wait_until};

#[test]
fn a_second_radar_has_its_own_folder_mode_and_filter() {
    let second = "mode = 'progressive', profile = 'essential', include = ['*.uf']";
    let (rig, _ship, _shore) = running("", &[("aft", second)]);

    rig.put_on("aft", "notes.txt", b"notes");
    rig.put_on("aft", "day/a.uf", &volume(1));
    rig.put("a.uf", &volume(0));

    rig.expect("ship/a.uf", &volume(0));
    rig.expect("ship/aft/day/a.uf", &volume(1));
    rig.arrival("ship.glance/aft/day/a.uf");
    rig.await_queue(0);
    assert_eq!(ashore(&rig, "aft"), ["a.uf"]);
    assert!(
        !rig.path("shore/inbox/ship.glance/a.uf")
            .try_exists()
            .unwrap()
    );
    rig.await_all_well("ship");
}

#[test]
fn a_reload_adds_a_source_and_removes_one_whose_spooled_file_still_goes() {
    let (rig, ship, _shore) = running("", &[]);
    rig.put_on("sondes", "old", b"from last cruise");
    let old = File::options()
        .write(true)
        .open(rig.path("sondes/outbox/old"));
    let last_month = SystemTime::now() - Duration::from_secs(30 * 86_400);
    old.unwrap().set_modified(last_month).unwrap();
    rig.put_on("sondes", "1", b"first");

    rig.set_sources(&[("sondes", "")]);
    ship.reload();
    rig.expect("ship/sondes/1", b"first");
    rig.await_status("ship", "/left_alone", 1);

    rig.await_queue(0);
    rig.run("pause --config ship.toml").ok();
    rig.put_on("sondes", "2", b"second");
    rig.await_queue(1);
    rig.set_sources(&[]);
    ship.reload();
    rig.put_on("sondes", "3", b"third");
    rig.run("resume --config ship.toml").ok();

    rig.deliver(&ship, "later", b"later");
    rig.expect("ship/sondes/2", b"second");
    assert_eq!(ashore(&rig, "sondes"), ["1", "2"]);
    rig.await_all_well("ship");
}

#[test]
fn a_source_inside_the_watched_folder_goes_once() {
    let rig = Rig::new();
    rig.append(
        "ship.toml",
        "sources = [{ name = 'met', watch = 'ship/outbox/weather' }]",
    );
    rig.put("weather/wind", b"calm");
    let _shore = rig.shore();
    let ship = rig.ship();

    rig.expect("ship/met/wind", b"calm");
    rig.deliver(&ship, "later", b"later");

    assert_eq!(rig.inbox(), ["later", "met"]);
}

#[test]
fn whatever_keeps_a_sources_files_from_going_raises_an_alarm_that_names_it() {
    let (rig, ship, _shore) = running("include = ['*.uf']", &[("met", "")]);

    rig.put_on("met", "wind.txt", b"calm");
    let message = rig.await_alarm("ship", "overlooked");
    assert!(message.contains("the source met") && message.contains("an `include` of its own"));
    rig.set_sources(&[("met", "include = ['*']")]);
    ship.reload();
    rig.expect("ship/met/wind.txt", b"calm");
    rig.await_all_well("ship");

    rig.put("met/a.uf", &volume(0));
    assert!(
        rig.await_alarm("ship", "overlooked")
            .contains("a source has its name")
    );

    fs::remove_dir_all(rig.path("met")).unwrap();
    assert!(
        rig.await_alarm("shore", "folder")
            .contains("the source met")
    );
    rig.deliver(&ship, "b.uf", &volume(1));
}

#[test]
fn a_chatty_source_hides_neither_a_dead_radar_nor_a_silent_source() {
    let sources = [("chatty", ""), ("sondes", "silence-alarm = '1 s'")];
    let (rig, _ship, _shore) = running("silence-alarm = '2 s'", &sources);

    let mut count = 0;
    wait_until("both alarms", || {
        count += 1;
        rig.put_on("chatty", count.to_string(), b"news");
        rig.arrival(format!("ship/chatty/{count}"));
        rig.alarms("ship") == ["radar-silent"; 2]
    });

    let status = rig.status("ship").unwrap();
    let message = |place: usize| status["alarms"][place]["message"].to_string();
    assert!(message(0).contains("the radar is silent") && message(1).contains("the source sondes"));
    assert!(rig.status("shore").unwrap()["peers"][0]["newest_delivered_age_seconds"].is_null());
}

#[test]
fn status_the_queue_the_list_the_metrics_and_the_command_know_the_source() {
    let rig = Rig::new();
    rig.set_sources(&[("sondes", "priority = 'urgent'")]);
    rig.append("ship.toml", "http = '127.0.0.1:0'");
    rig.append(
        "shore.toml",
        "post-delivery = ['sh', '-c', 'echo \"$0 of $1.\" >> calls', '{kind}', '{source}']",
    );
    let ship = rig.ship();
    rig.put_on("sondes", "1", b"first");
    rig.await_status("ship", "/peers/0/sources/0/queue_files", 1);
    let queue = rig.run("queue --json --config ship.toml").json();
    assert_eq!(
        [&queue[0]["source"], &queue[0]["priority"]],
        ["sondes", "urgent"]
    );
    assert!(
        rig.run("queue --config ship.toml")
            .ok()
            .contains("sondes (urgent)")
    );

    let _shore = rig.shore();
    assert_eq!(rig.await_listed("sondes/1", "complete")["name"], "sondes/1");
    rig.deliver(&ship, "a", b"a");

    rig.await_status("shore", "/peers/0/sources/0/delivered", 1);
    assert_eq!(rig.await_listed("sondes/1", "complete")["source"], "sondes");
    assert!(
        rig.run("status --config ship.toml")
            .ok()
            .contains("sondes: 0 queued, 1 delivered")
    );
    let metrics = http_get(ship.address("status page"), "/metrics");
    assert!(
        metrics.contains("uflink_source_delivered_files_total{peer=\"shore\",source=\"sondes\"} 1")
    );
    wait_until("both calls", || {
        fs::read(rig.path("calls")).is_ok_and(|it| it == b"exact of sondes.\nexact of .\n")
    });
}

#[test]
fn mistakes_in_sources_are_named_with_their_fixes() {
    let mistakes = [
        ("paths = ['vsat']", "name one of: main"),
        ("paths = ['main', 'vsat']", "no shore has a path named vsat"),
        ("every = '1 min'", "set `changes = \"append\"`"),
        ("priority = 'high'", "`urgent`, `normal`, `bulk`"),
        ("chnages = 'append'", "unknown setting `chnages`"),
        ("profile = 'none'", "write \"assimilation\""),
        (
            "mode = 'reduced' }, { name = 'met', watch = 'other'",
            "its own name",
        ),
    ];
    for (settings, fix) in mistakes {
        let rig = Rig::new();
        rig.set_sources(&[("met", settings)]);
        rig.run("check --config ship.toml").fails_with(fix);
    }
}
