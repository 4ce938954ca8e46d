//! systemd's protocol, status, metrics, the post-delivery command and the clean-up.

use std::fs;
use std::os::unix::net::UnixDatagram;

use rustix::process::Signal;

use crate::common::daemon::Daemon;
use crate::common::program::Build;
use crate::common::rig::{Rig, http_get};
use crate::common::{PATIENCE, entries, volume, wait_until};

/// Stands in for systemd's end of the notification socket.
struct Systemd(UnixDatagram);

impl Systemd {
    /// Starts a daemon as its unit does: the key is a credential, and there is a watchdog.
    fn start(rig: &Rig, command: &str, side: &str) -> (Self, Daemon) {
        let socket = UnixDatagram::bind(rig.path("notify")).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        fs::create_dir(rig.path("credentials")).unwrap();
        fs::rename(rig.path(format!("{side}.key")), rig.path("credentials/key")).unwrap();

        let mut unit = Build::current().command(&rig.path(""));
        unit.args([command, "--config", &format!("{side}.toml")]);
        unit.args(["--log-format", "json"]);
        unit.env("WATCHDOG_USEC", "200000");
        unit.env("NOTIFY_SOCKET", rig.path("notify"));
        unit.env("CREDENTIALS_DIRECTORY", rig.path("credentials"));
        (Self(socket), Daemon::start(&mut unit))
    }

    fn hear(&self, words: &str) {
        let mut buffer = [0; 1000];
        wait_until(words, || {
            let length = self.0.recv(&mut buffer).unwrap();
            buffer[..length].starts_with(words.as_bytes())
        });
    }
}

#[test]
fn under_systemd_a_daemon_is_ready_without_its_link_pings_on_and_stops_cleanly() {
    for (command, side) in [("send", "ship"), ("receive", "shore")] {
        let rig = Rig::new();
        let (systemd, mut daemon) = Systemd::start(&rig, command, side);
        systemd.hear("READY=1");
        systemd.hear("STATUS=0 of 1 links up");
        for _ in 0..3 {
            systemd.hear("WATCHDOG=1");
        }

        daemon.signal(Signal::TERM);
        systemd.hear("STOPPING=1");
        assert!(daemon.process.wait().unwrap().success());
        for line in daemon.lines("") {
            serde_json::from_str::<serde_json::Value>(&line).expect("a line of JSON");
        }
    }
}

#[test]
fn a_silent_radar_and_a_dead_link_are_separate_alarms_with_their_own_exit_codes() {
    let (rig, ship, shore) = Rig::running("");
    let code = |side: &str| rig.run(&format!("status --config {side}.toml")).code;
    assert_eq!([code("ship"), code("shore")], [Some(0); 2]);
    for (side, daemon) in [("ship", &ship), ("shore", &shore)] {
        rig.append(&format!("{side}.toml"), "silence-alarm = '1 ms'");
        daemon.reload();
        rig.await_status(side, "/alarms/0/kind", "radar-silent");
        assert_eq!(code(side), Some(1));
    }
    drop(shore);
    assert_eq!(
        rig.await_status("ship", "/alarms/1/kind", "link-down")["alarms"][0]["kind"],
        "radar-silent"
    );
    assert_eq!([code("ship"), code("shore")], [Some(2), Some(3)]);
}

#[test]
fn both_daemons_serve_metrics_health_and_a_page() {
    let (rig, ship, shore) = Rig::running("http = '127.0.0.1:0'");
    rig.deliver(&ship, "a.uf", &volume(0));
    for (daemon, peer) in [(&ship, "shore"), (&shore, "ship")] {
        let address = daemon.address("status page");
        let metrics = http_get(address, "/metrics");
        for line in [
            format!("uflink_link_up{{peer=\"{peer}\"}} 1"),
            format!(
                "uflink_original_bytes_total{{peer=\"{peer}\"}} {}",
                volume(0).len()
            ),
        ] {
            assert!(
                metrics.lines().any(|found| found == line),
                "{line} is not in {metrics}"
            );
        }
        assert!(http_get(address, "/healthz").contains("200 OK"));
        assert!(http_get(address, "/").contains("1 delivered"));
    }
    assert!(http_get(shore.address("status page"), "/ships/ship/latest.png").contains("image/png"));
    assert!(http_get(shore.address("status page"), "/ships/..%2Fship/latest.png").contains("404"));
}

#[test]
fn the_post_delivery_command_is_timed_out_retried_across_a_restart_and_given_names_as_text() {
    let rig = Rig::new();
    rig.append(
        "shore.toml",
        "post-delivery = ['sh', '-c', 'sleep 600', '{path}']\npost-delivery-timeout = '100 ms'",
    );
    let shore = rig.shore();
    let _ship = rig.ship();
    let name = "a b; touch pwned {ship} $(id)";
    rig.put(name, b"content");
    shore.await_line("ran past post-delivery-timeout");
    rig.await_status("shore", "/alarms/0/kind", "hook");

    drop(shore);
    fs::create_dir(rig.path("ship-exact")).unwrap();
    rig.edit(
        "shore.toml",
        "['sh', '-c', 'sleep 600', '{path}']",
        "['cp', '{path}', '{ship}-{kind}']",
    );
    rig.edit("shore.toml", "100 ms", "1 min");
    let _shore = rig.shore();
    wait_until("the command to succeed", || {
        entries(&rig.path("shore/state/hooks")).is_empty()
    });
    assert_eq!(rig.text(&format!("ship-exact/{name}")), "content");
    assert!(!rig.path("pwned").try_exists().unwrap());
}

#[test]
fn old_files_leave_the_inbox_only_when_asked() {
    let (rig, ship, mut shore) = Rig::running("");
    rig.deliver(&ship, "a.uf", &volume(0));

    // A second shore that is asked shows when a file of this age is due to go.
    let (asked, other_ship, mut asked_shore) = Rig::running("");
    asked.deliver(&other_ship, "b.uf", &volume(0));
    asked.append("shore.toml", "inbox-max-age = '1 s'");
    asked.kill_and_restart_shore(&mut asked_shore);
    asked_shore.await_line("removed=1");
    assert!(asked.inbox().is_empty());

    // A shore cleans as it starts, long before a ship has reconnected and delivered.
    rig.kill_and_restart_shore(&mut shore);
    rig.deliver(&ship, "later.uf", &volume(1));
    assert_eq!(rig.inbox(), ["a.uf", "later.uf"]);
}
