//! The spool's limit, the budget, the rate and radio silence.

use std::process::Command;

use crate::common::daemon::Daemon;
use crate::common::program::Build;
use crate::common::rig::Rig;
use crate::common::{files_below, noise, volume};

#[test]
fn at_the_spools_limit_the_oldest_goes_with_an_error_and_a_count() {
    let rig = Rig::new();
    rig.append("ship.toml", "spool-limit = '250 kB'");
    let ship = rig.ship();
    for count in 1..=2 {
        rig.put(count.to_string(), &noise(count, 100_000));
        rig.await_queue(count);
    }
    rig.put("3", &noise(3, 100_000));
    assert!(ship.await_line("dropped 1, the oldest").contains("ERROR"));
    rig.await_status("ship", "/drops", 1);
    std::fs::remove_file(rig.outbox("1")).unwrap();
    let _shore = rig.shore();
    rig.await_queue(0);
    assert_eq!(rig.inbox(), ["2", "3"]);
}

#[test]
fn references_stay_bounded_on_both_sides() {
    let (rig, ship, _shore) = Rig::running("method = 'fast'");
    for step in 0..30 {
        rig.deliver(&ship, &format!("{step}.uf"), &volume(step));
    }
    assert_eq!(files_below(&rig.path("ship/state/spool")).len(), 8);
    let mut ashore = files_below(&rig.path("shore/state/ships/ship/references"));
    ashore.retain(|path| !path.ends_with("index.json"));
    assert_eq!(ashore.len(), 16);
}

#[test]
fn the_budget_holds_across_a_crash_and_a_reload_raises_it() {
    let (rig, mut ship, _shore) = Rig::running("daily-budget = '100 kB'");
    let file = noise(1, 200_000);
    rig.put("large", &file);
    rig.await_status("ship", "/peers/0/link", "budget-spent");

    rig.kill_and_restart_ship(&mut ship);
    let status = rig.await_status("ship", "/peers/0/link", "budget-spent");
    assert_eq!(status["alarms"][0]["kind"], "budget-spent");
    assert!(
        (90_000..=100_000).contains(&rig.proxy.bytes()),
        "{}",
        rig.proxy.bytes()
    );
    rig.edit("ship.toml", "100 kB", "1 MB");
    ship.reload();
    rig.expect("ship/large", &file);
    assert!(rig.proxy.bytes() < 210_000);
}

/// Every packet on the loopback interface of a process's network namespace.
fn ip_bytes(daemon: &Daemon) -> f64 {
    let table = std::fs::read_to_string(format!("/proc/{}/net/dev", daemon.process.id())).unwrap();
    let (_, row) = table.split_once("lo:").unwrap();
    row.split_whitespace().next().unwrap().parse().unwrap()
}

#[test]
#[ignore = "needs `unshare`, `ip` and network namespaces"]
fn the_budget_counts_ip_bytes_within_three_percent() {
    const SMALL_PACKETS: &str = "ip link set lo mtu 600 gso_max_segs 1 up";

    let rig = Rig::new();
    let in_new_network = |script: &str| {
        let mut command = Command::new("unshare");
        command.args(["--map-root-user", "--net", "sh", "-c", script]);
        command.arg(Build::current().path());
        command.current_dir(rig.path(""));
        command
    };
    let shore = Daemon::start(&mut in_new_network(&format!(
        "{SMALL_PACKETS} && exec \"$0\" receive --config shore.toml"
    )));
    rig.edit(
        "ship.toml",
        &rig.proxy.address.to_string(),
        &shore.address("listening").to_string(),
    );
    let mut beside_shore = Command::new("nsenter");
    beside_shore.args([
        "--user",
        "--net",
        "--preserve-credentials",
        "--target",
        &shore.process.id().to_string(),
    ]);
    beside_shore.arg(Build::current().path());
    beside_shore.args(["send", "--config", "ship.toml"]);
    let ship = Daemon::start(beside_shore.current_dir(rig.path("")));

    rig.deliver(&ship, "large", &noise(1, 300_000));

    let counted = rig.status("ship").unwrap()["bytes_today"].as_f64().unwrap();
    let carried = ip_bytes(&shore);
    assert!(carried > 330_000.0, "{carried}");
    assert!(
        (0.97..1.03).contains(&(counted / carried)),
        "{counted} of {carried}"
    );
}

#[test]
fn a_paused_ship_sends_not_a_byte_even_after_a_restart() {
    let (rig, mut ship, _shore) = Rig::running("");
    rig.run("pause --config ship.toml").ok();
    rig.await_status("shore", "/peers/0/link", "paused");
    let bytes_before = rig.proxy.bytes();

    rig.put("0.uf", &volume(0));
    rig.await_queue(1);
    rig.kill_and_restart_ship(&mut ship);
    rig.put("1.uf", &volume(1));
    rig.await_queue(2);

    assert_eq!(rig.run("status --config ship.toml").code, Some(1));
    assert_eq!(rig.proxy.bytes(), bytes_before);
    assert_eq!(rig.proxy.get().connections, 1);

    rig.run("resume --config ship.toml").ok();
    rig.expect("ship/0.uf", &volume(0));
}

#[test]
fn a_reload_changes_the_rate_without_dropping_the_transfer_and_bad_settings_are_not_applied() {
    let (rig, ship, _shore) = Rig::running("rate = '8 kbit/s'");
    let file = noise(2, 2_000_000);
    rig.put("large", &file);
    let status = rig.await_status("ship", "/peers/0/transfer/file", "large");
    assert!(
        status["peers"][0]["transfer"]["seconds_left"]
            .as_u64()
            .unwrap()
            > 1500
    );
    rig.edit("ship.toml", "8 kbit/s", "fast");
    assert!(ship.try_reload().contains("the old ones stay"));
    assert!(rig.inbox().is_empty());
    rig.edit("ship.toml", "fast", "100 Mbit/s");
    ship.reload();
    rig.expect("ship/large", &file);
    assert_eq!(rig.proxy.get().connections, 1);
}

#[test]
fn a_budget_that_is_added_late_spreads_only_what_is_left() {
    let (rig, ship, _shore) = Rig::running("mode = 'progressive'");
    rig.deliver(&ship, "large", &noise(1, 3_000_000));

    rig.append("ship.toml", "daily-budget = '33 MB'");
    ship.reload();

    rig.deliver(&ship, "small", b"twelve bytes");
    rig.await_all_well("ship");
}

#[test]
fn a_file_that_the_budget_is_saved_up_for_says_so_and_until_when() {
    let (rig, _ship, _shore) = Rig::running("mode = 'progressive'\ndaily-budget = '10 kB'");

    rig.put("large", &noise(1, 300_000));

    let status = rig.await_status("ship", "/peers/0/budget_wait/files", 1);
    let until = status["peers"][0]["budget_wait"]["until"].as_str().unwrap();
    assert!(until.parse::<jiff::Timestamp>().unwrap() > jiff::Timestamp::now());
    assert!(
        rig.await_alarm("ship", "budget-spent")
            .contains("1 file waits for the daily budget, until 20")
    );
}
