//! Watched folders as they are: dated trees, years of archive, and the sender's own files.

use std::fs::{self, File, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::time::{Duration, SystemTime};

use crate::common::rig::Rig;
use crate::common::{entries, file_name, files_below, volume, wait_until};

const DAY: Duration = Duration::from_secs(86_400);

/// Below the ship's own folder.
fn paths_ashore(rig: &Rig) -> Vec<String> {
    let root = rig.path("shore/inbox/ship");
    let files = files_below(&root);
    files
        .iter()
        .map(|file| file.strip_prefix(&root).unwrap().display().to_string())
        .collect()
}

#[test]
fn a_dated_tree_keeps_its_paths_ashore_and_no_link_or_hidden_folder_is_entered() {
    let (rig, ship, _shore) = Rig::running("settle = '20 ms'");
    fs::create_dir(rig.path("elsewhere")).unwrap();
    fs::write(rig.path("elsewhere/linked"), b"content").unwrap();
    symlink(rig.path("elsewhere"), rig.outbox("link")).unwrap();
    rig.put(".snapshot/a.uf", &volume(0));

    assert_eq!(rig.deliver(&ship, "2026/1231/a.uf", &volume(0)), "intra");
    assert_eq!(rig.deliver(&ship, "2027/0101/a.uf", &volume(1)), "delta");
    rig.put("2027/0101/a.uf", &volume(2));

    rig.expect("ship/2027/0101/a~2.uf", &volume(2));
    assert_eq!(
        paths_ashore(&rig),
        ["2026/1231/a.uf", "2027/0101/a.uf", "2027/0101/a~2.uf"]
    );
}

#[test]
fn a_tree_that_is_too_deep_raises_an_alarm() {
    let (rig, ship, _shore) = Rig::running("settle = '20 ms'");
    rig.deliver(&ship, "1/2/3/4/5/6/7/8/a", b"content");

    rig.put("1/2/3/4/5/6/7/8/9/a", b"content");

    assert!(
        rig.await_alarm("ship", "overlooked")
            .contains("over 8 folders deep")
    );
}

#[test]
fn no_path_leads_out_of_the_ships_folder_by_a_link_ashore() {
    let (rig, _ship, _shore) = Rig::running("settle = '20 ms'");
    fs::create_dir(rig.path("elsewhere")).unwrap();
    symlink(rig.path("elsewhere"), rig.path("shore/inbox/ship/link")).unwrap();

    rig.put("link/a", b"content");

    rig.expect("ship/link_a", b"content");
    assert!(entries(&rig.path("elsewhere")).is_empty());
}

#[test]
fn old_files_leave_a_ships_subfolders_and_stay_in_a_consumers_own() {
    let (rig, ship, shore) = Rig::running("settle = '20 ms'");
    fs::create_dir(rig.path("shore/inbox/ship/done")).unwrap();
    fs::write(rig.path("shore/inbox/ship/done/kept"), b"content").unwrap();
    rig.deliver(&ship, "2026/1231/a", b"content");

    rig.append("shore.toml", "inbox-max-age = '1 s'");
    shore.reload();

    wait_until("the tree to go", || rig.inbox() == ["done"]);
    assert_eq!(paths_ashore(&rig), ["done/kept"]);
}

fn put_old(rig: &Rig, name: &str, age: Duration) {
    fs::write(rig.path("old"), name).unwrap();
    File::open(rig.path("old"))
        .unwrap()
        .set_modified(SystemTime::now() - age)
        .unwrap();
    fs::rename(rig.path("old"), rig.outbox(name)).unwrap();
}

#[test]
fn catch_up_leaves_older_files_alone_at_the_first_start_only() {
    let rig = Rig::new();
    rig.append("ship.toml", "settle = '20 ms'");
    put_old(&rig, "last-year", 365 * DAY);
    put_old(&rig, "last-week", 7 * DAY);
    put_old(&rig, "today", DAY / 2);
    let _shore = rig.shore();
    let mut ship = rig.ship();
    rig.expect("ship/today", b"today");
    rig.await_status("ship", "/left_alone", 2);

    ship.kill();
    fs::set_permissions(rig.outbox("last-year"), Permissions::from_mode(0o444)).unwrap();
    put_old(&rig, "copied-in", 30 * DAY);
    let ship = rig.ship();
    rig.expect("ship/copied-in", b"copied-in");
    rig.await_queue(0);
    assert_eq!(rig.inbox(), ["copied-in", "today"]);

    rig.edit("ship.toml", "1 day", "10 days");
    ship.reload();
    rig.expect("ship/last-week", b"last-week");
    rig.await_status("ship", "/left_alone", 1);
}

#[test]
fn without_catch_up_every_file_goes() {
    let rig = Rig::new();
    rig.edit("ship.toml", "catch-up = \"1 day\"", "settle = '20 ms'");
    put_old(&rig, "last-year", 365 * DAY);
    let _shore = rig.shore();
    let _ship = rig.ship();
    rig.expect("ship/last-year", b"last-year");
}

#[test]
fn no_key_settings_or_state_are_sent_by_any_name_or_link() {
    let rig = Rig::new();
    rig.edit(
        "ship.toml",
        "\"ship/outbox\"",
        "'.'\nexclude = ['inbox']\nsettle = '20 ms'",
    );
    let _shore = rig.shore();
    let ship = rig.ship();
    fs::copy(rig.path("ship.key"), rig.path("copied-key")).unwrap();
    fs::copy(rig.path("ship.toml"), rig.path("copied-settings")).unwrap();
    fs::hard_link(rig.path("ship.toml"), rig.path("hard-settings")).unwrap();
    fs::hard_link(rig.path("ship/state/version"), rig.path("hard-state")).unwrap();
    symlink("ship/state/version", rig.path("soft-state")).unwrap();

    for name in [
        "ship.key",
        "ship.toml",
        "shore.key",
        "copied-key",
        "copied-settings",
        "hard-settings",
        "hard-state",
        "soft-state",
    ] {
        ship.await_line(&format!("{name} is never sent"));
    }

    rig.arrival("ship/shore.toml");
    rig.await_queue(0);
    let ashore = files_below(&rig.path("shore/inbox"));
    assert_eq!(
        Vec::from_iter(ashore.iter().map(|path| file_name(path))),
        ["shore.toml"]
    );
    rig.await_all_well("ship");
}
