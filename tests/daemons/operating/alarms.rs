//! The status is not OK while files are not getting through, and is again once they are.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

use crate::common::rig::Rig;
use crate::common::{bzip2, noise, volume, wait_for, wait_until};

#[track_caller]
fn assert_alarm(rig: &Rig, kind: &str, fix: &str) {
    let message = rig.await_alarm("ship", kind);
    assert!(message.contains(fix), "{message}");
    let ran = rig.run("status --config ship.toml");
    assert!(matches!(ran.code, Some(1 | 2)), "{}", ran.out);
    assert!(ran.out.contains("last error     at 20"), "{}", ran.out);
}

#[test]
fn a_missing_folder() {
    let (rig, _ship, _shore) = Rig::running("");
    fs::remove_dir(rig.outbox("")).unwrap();
    assert_alarm(&rig, "folder", "correct `watch`");

    fs::create_dir(rig.outbox("")).unwrap();
    rig.await_all_well("ship");
}

#[test]
fn an_unreadable_volume_and_an_unreadable_subfolder() {
    let rig = Rig::new();
    rig.append("ship.toml", "settle = '20 ms'");
    rig.put("a.uf", &volume(0));
    rig.put("sub/b.uf", &volume(1));
    let set_mode =
        |name, mode| fs::set_permissions(rig.outbox(name), Permissions::from_mode(mode)).unwrap();
    set_mode("a.uf", 0);
    set_mode("sub", 0);
    let _shore = rig.shore();
    let _ship = rig.ship_as_another_user();
    assert_alarm(&rig, "unsent", "let the sender read it");
    assert_alarm(&rig, "folder", "cannot read \"sub\"");

    set_mode("a.uf", 0o644);
    set_mode("sub", 0o755);

    rig.expect("ship/a.uf", &volume(0));
    rig.expect("ship/sub/b.uf", &volume(1));
    rig.await_all_well("ship");
}

#[test]
fn a_file_that_is_too_large_for_the_ship_and_then_for_the_shore() {
    let (rig, ship, shore) = Rig::running("max-file-size = '1 kB'\nsettle = '20 ms'");
    rig.append("shore.toml", "max-file-size = '1 kB'");
    shore.reload();
    rig.put("large", &noise(1, 2000));
    assert_alarm(&rig, "unsent", "raise that on both sides");

    rig.edit("ship.toml", "1 kB", "1 MB");
    ship.reload();
    assert_alarm(&rig, "refused", "the shore's max-file-size; raise that");

    rig.edit("shore.toml", "1 kB", "1 MB");
    shore.reload();
    rig.expect("ship/large", &noise(1, 2000));
    rig.await_all_well("ship");
}

#[test]
fn volumes_in_a_subfolder_that_is_not_sent() {
    let rig = Rig::new();
    rig.edit("ship.toml", "subfolders = true", "settle = '20 ms'");
    rig.put("logs/today.bz2", &bzip2(b"no volume"));
    let _shore = rig.shore();
    let ship = rig.ship();
    rig.deliver(&ship, "a.uf", &volume(0));
    rig.await_all_well("ship");

    rig.put("2026/1231/b.uf.bz2", &bzip2(&volume(1)));
    assert_alarm(
        &rig,
        "overlooked",
        "\"2026\" are not sent; set `subfolders = true`",
    );

    rig.append("ship.toml", "subfolders = true\ninclude = ['*.uf*']");
    ship.reload();
    rig.expect("ship/2026/1231/b.uf", &volume(1));
    rig.await_all_well("ship");
}

#[test]
fn volumes_that_miss_include_by_letter_case() {
    let (rig, ship, _shore) = Rig::running("include = ['*.uf']\nsettle = '20 ms'");
    rig.put("A.UF", &volume(0));
    assert_alarm(&rig, "overlooked", "only by letter case");

    rig.edit("ship.toml", "'*.uf'", "'*.uf', '*.UF'");
    ship.reload();
    rig.expect("ship/A.UF", &volume(0));
    rig.await_all_well("ship");
}

#[test]
fn the_last_error_clears_when_the_link_is_back() {
    let rig = Rig::new();
    let _ship = rig.ship();
    wait_for("an error", || {
        rig.status("ship")?["last_error_time"].as_str().map(drop)
    });

    let _shore = rig.shore();

    rig.await_all_well("ship");
}

#[test]
fn markers_do_not_hide_a_silent_radar_on_either_side() {
    let (rig, ship, shore) = Rig::running("silence-alarm = '2 s'");
    rig.append("shore.toml", "silence-alarm = '2 s'");
    shore.reload();
    rig.deliver(&ship, "a.uf", &volume(0));

    let mut markers = 0;
    for side in ["ship", "shore"] {
        wait_until("the alarm, just after a marker", || {
            markers += 1;
            rig.deliver(&ship, &format!("{markers}.done"), b"done");
            rig.status(side).unwrap()["alarms"][0]["kind"] == "radar-silent"
        });
    }
}

#[test]
fn status_and_pause_work_while_the_settings_have_a_syntax_error() {
    let (rig, _ship, _shore) = Rig::running("");
    let sound = rig.text("ship.toml");
    for (right, wrong) in [
        ("shores = [", "shores = [[{"),
        ("\"ship/state\"", "\"ship/state"),
        ("\"ship/state\"", "“ship/state”"),
    ] {
        fs::write(rig.path("ship.toml"), sound.replace(right, wrong)).unwrap();

        rig.run("pause --config ship.toml").ok();
        rig.await_status("ship", "/peers/0/link", "paused");
        rig.run("resume --config ship.toml").ok();
        rig.await_all_well("ship");
    }
}

#[test]
#[ignore = "needs `unshare` and mount namespaces"]
fn no_name_lookup_outlasts_a_pause() {
    let rig = Rig::new();
    rig.edit("ship.toml", "127.0.0.1", "localhost");
    // The resolver reads this file first, and a pipe holds it there before it asks anyone.
    let ship = rig.ship_after_mounting("mkfifo hosts && mount --bind hosts /etc/hosts");
    let lookup = wait_for("a lookup", || ship.children().pop());

    rig.run("pause --config ship.toml").ok();

    wait_until("the lookup to end", || !ship.children().contains(&lookup));
    assert!(ship.lines("link is down").is_empty());
}
