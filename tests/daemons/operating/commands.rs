//! The inbox and its post-delivery command, when the world around them is not tidy.

use std::fs;
use std::os::unix::fs::{MetadataExt, symlink};
use std::path::Path;

use crate::common::daemon::Daemon;
use crate::common::rig::Rig;
use crate::common::{entries, wait_until};

/// A shore that has stopped with one command owed, for `ship/a`. The command will now work.
fn owing_a_command() -> (Rig, Daemon) {
    let rig = Rig::new();
    rig.append("shore.toml", "post-delivery = ['cp', '{path}', 'copies/a']");
    let _shore = rig.shore();
    let ship = rig.ship();
    rig.deliver(&ship, "a", b"content");
    rig.await_alarm("shore", "hook");
    (rig, ship)
}

fn await_no_commands(rig: &Rig) {
    wait_until("no command to be owed", || {
        entries(&rig.path("shore/state/hooks")).is_empty()
    });
}

#[test]
fn a_command_stays_owed_while_the_inbox_is_not_mounted() {
    let (rig, _ship) = owing_a_command();
    fs::create_dir(rig.path("copies")).unwrap();
    // The bare mount point has a folder for the ship too, as after one delivery into it.
    fs::rename(rig.path("shore/inbox"), rig.path("share")).unwrap();
    fs::create_dir_all(rig.path("shore/inbox/ship")).unwrap();

    let _shore = rig.shore();
    assert!(rig.await_alarm("shore", "hook").contains("mount the inbox"));
    fs::remove_dir_all(rig.path("shore/inbox")).unwrap();
    fs::rename(rig.path("share"), rig.path("shore/inbox")).unwrap();

    await_no_commands(&rig);
    assert_eq!(rig.text("copies/a"), "content");
}

#[test]
fn a_file_that_is_certainly_gone_cancels_its_command() {
    let (rig, _ship) = owing_a_command();
    fs::remove_file(rig.path("shore/inbox/ship/a")).unwrap();

    let shore = rig.shore();

    shore.await_line("the file left the inbox");
    await_no_commands(&rig);
}

#[test]
fn a_listed_exit_code_means_done_and_another_does_not() {
    let rig = Rig::new();
    let settings = "post-delivery = ['sh', '-c', 'echo >> \"$(basename $0).runs\"; exit $(cat $0)']
        post-delivery-done-codes = [4]";
    rig.append("shore.toml", settings);
    let _shore = rig.shore();
    let ship = rig.ship();

    rig.deliver(&ship, "queued", b"4");
    await_no_commands(&rig);
    assert_eq!(rig.text("queued.runs"), "\n");

    rig.deliver(&ship, "failing", b"1");
    assert!(rig.await_alarm("shore", "hook").contains("exit status: 1"));
}

#[test]
fn files_are_staged_again_wherever_a_rename_cannot_cross() {
    let device = |path: &Path| path.metadata().unwrap().dev();
    for beyond_the_edge in ["shore/inbox", "shore/inbox/ship"] {
        let rig = Rig::new();
        let other_disk = tempfile::tempdir_in("/dev/shm").unwrap();
        assert_ne!(device(other_disk.path()), device(&rig.path("")));
        fs::remove_dir_all(rig.path(beyond_the_edge)).unwrap();
        symlink(other_disk.path(), rig.path(beyond_the_edge)).unwrap();
        let _shore = rig.shore();
        let ship = rig.ship();

        rig.deliver(&ship, "first", b"one");
        rig.deliver(&ship, "second", b"two");

        assert_eq!(rig.inbox(), ["first", "second"]);
        assert!(entries(&rig.path("shore/state/ships/ship/staged")).is_empty());
        rig.await_all_well("shore");
    }
}

#[test]
fn an_empty_key_and_an_empty_settings_file_are_called_that() {
    let rig = Rig::new();
    rig.edit("shore.toml", "\"shore.key\"", "\"\"");
    rig.run("check --config shore.toml")
        .fails_with("it is empty; write the path of this host's key");

    std::fs::write(rig.path("shore.toml"), "").unwrap();
    for command in ["check", "receive"] {
        rig.run(&format!("{command} --config shore.toml"))
            .fails_with("it holds no settings");
    }
    std::fs::write(rig.path("shore.toml"), "state = 'state'").unwrap();
    rig.run("check --config shore.toml")
        .fails_with("`listen` is missing");
}
