//! Release 1.0.0's state, under a daemon that is killed at each of its durable steps in turn.

use std::fs;
use std::process::{Command, Stdio};

use crate::common::daemon::Daemon;
use crate::common::program::Build;
use crate::common::rig::{Rig, http_get};
use crate::common::{copy_folder, wait_for};
use crate::fixtures::{self, input};

/// Each daemon has taken at least this many such steps by the end of the frozen transfer.
const FEWEST_STEPS: usize = 3;

fn rig_with_old_state() -> Rig {
    let rig = Rig::new();
    copy_folder(&fixtures::path("ship-state"), &rig.path("ship/state"));
    copy_folder(&fixtures::path("shore-state"), &rig.path("shore/state"));
    rig
}

/// Runs a daemon that is killed when one of its threads first comes to this many syncs.
/// Returns whether that happened before `is_done`.
fn is_killed_at_sync(rig: &Rig, command: &str, sync: usize, is_done: impl Fn() -> bool) -> bool {
    let side = if command == "send" { "ship" } else { "shore" };
    let mut tracer = Command::new("strace");
    // With `-D`, the process that is started becomes the daemon, and not its tracer.
    tracer.args([
        "-f",
        "-o",
        "/dev/null",
        "-D",
        "-e",
        "trace=fsync,fdatasync",
        "-e",
    ]);
    tracer.arg(format!("inject=fsync,fdatasync:signal=KILL:when={sync}"));
    tracer.arg(Build::current().path());
    tracer.args([command, "--config", &format!("{side}.toml")]);
    let mut daemon = tracer
        .current_dir(rig.path(""))
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let was_killed = wait_for("a kill or the end", || match daemon.try_wait().unwrap() {
        Some(_) => Some(true),
        None if is_done() => Some(false),
        None => None,
    });
    daemon.kill().unwrap();
    daemon.wait().unwrap();
    was_killed
}

fn assert_carries_on(rig: &Rig, ship: &Daemon, shore: &Daemon) {
    rig.expect("ship/second.uf", &input("second"));
    // The frozen ledger lists this one, so it is not published again.
    rig.put("first.uf", &input("first"));
    assert_eq!(rig.deliver(ship, "third.uf", &input("shifted")), "delta");
    rig.await_queue(0);
    assert_eq!(rig.inbox(), ["second.uf", "third.uf"]);
    for daemon in [ship, shore] {
        assert_eq!(daemon.lines("ERROR"), [""; 0]);
        assert_eq!(daemon.lines("damaged"), [""; 0]);
    }
}

#[test]
#[ignore = "needs `strace`"]
fn a_shore_that_is_killed_while_it_takes_over_loses_nothing() {
    let png = fs::read(fixtures::path("shore-state/ships/ship/latest.png")).unwrap();
    for sync in 1.. {
        let rig = rig_with_old_state();
        let old_picture = rig.path("shore/state/ships/ship/latest.png");
        // Removing that is the last step.
        let was_killed =
            is_killed_at_sync(&rig, "receive", sync, || !old_picture.try_exists().unwrap());

        let shore = rig.shore();
        let response = http_get(shore.address("status page"), "/ships/ship/latest.png");
        assert!(
            response.ends_with(&*String::from_utf8_lossy(&png)),
            "at sync {sync}"
        );
        assert_carries_on(&rig, &rig.ship(), &shore);
        if !was_killed {
            assert!(sync > FEWEST_STEPS);
            break;
        }
    }
}

#[test]
#[ignore = "needs `strace`"]
fn a_ship_that_is_killed_while_it_takes_over_loses_nothing() {
    for sync in 1.. {
        let rig = rig_with_old_state();
        let shore = rig.shore();
        let queue = || {
            rig.status("ship")
                .map(|it| it["peers"][0]["queue_files"].clone())
        };
        let was_killed = is_killed_at_sync(&rig, "send", sync, || queue() == Some(0.into()));

        assert_carries_on(&rig, &rig.ship(), &shore);
        if !was_killed {
            assert!(sync > FEWEST_STEPS);
            break;
        }
    }
}
