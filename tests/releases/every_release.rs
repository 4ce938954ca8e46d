//! What holds between this build and every release.

use std::fs;

use rustix::io::Errno;

use crate::common::daemon::Daemon;
use crate::common::failing_disk::FailingDisk;
use crate::common::formats::own_names;
use crate::common::program::Build;
use crate::common::rig::Rig;
use crate::common::{
    entries, files_below, keys, noise, released_methods, uf, uflink, volume, wait_until,
};

#[test]
#[ignore = "needs a released build: run tests/with-release.sh"]
fn an_old_ship_delivers_to_a_new_shore() {
    everything_crosses(&Build::released(), &Build::current());
}

#[test]
#[ignore = "needs a released build: run tests/with-release.sh"]
fn a_new_ship_delivers_to_an_old_shore() {
    everything_crosses(&Build::current(), &Build::released());
}

#[test]
#[ignore = "needs a released build: run tests/with-release.sh"]
fn keys_from_another_tool_work_between_old_and_new() {
    let (old, new) = (Build::released(), Build::current());
    for (ship_key, shore_key) in keys::pairs() {
        keys::assert_a_file_crosses((&old, ship_key), (&new, shore_key));
        keys::assert_a_file_crosses((&new, ship_key), (&old, shore_key));
    }
}

#[test]
#[ignore = "needs a released build: run tests/with-release.sh"]
fn an_old_ships_layer_is_published_as_cfradial() {
    let rig = Rig::written_by(&Build::released());
    rig.append("ship.toml", "mode = 'reduced'");
    rig.append("shore.toml", "layer-format = 'cfradial'");
    let _shore = rig.shore();
    let _ship = rig.ship_from(&Build::released());

    rig.put("a.uf", &volume(0));

    assert_eq!(own_names(&rig.arrival("ship.reduced/a.uf.nc"))[0], "DZ");
}

#[test]
#[ignore = "needs a released build: run tests/with-release.sh"]
fn an_old_release_decodes_a_frame_that_has_metadata() {
    let folder = tempfile::tempdir().unwrap();
    let here = folder.path();
    fs::write(here.join("in"), volume(0)).unwrap();
    for method in released_methods() {
        uflink(
            here,
            &format!("compress in -o frame --reduce essential --method {method}"),
        )
        .ok();

        // The frame holds its file's hash, which decoding checks.
        Build::released()
            .run(here, ["decompress", "frame", "-o", "out"])
            .ok();
    }
}

#[test]
#[ignore = "needs a released build: run tests/with-release.sh"]
fn records_of_a_misleading_length_cross_both_ways() {
    let (old, new) = (Build::released(), Build::current());
    for (ship_build, shore_build) in [(&old, &new), (&new, &old)] {
        let rig = Rig::written_by(&old);
        let shore = rig.shore_from(shore_build);
        let ship = rig.ship_from(ship_build);

        for step in 0..2 {
            let file = uf::write(&uf::rays_of_length(&volume(step), 582), uf::USUAL);
            rig.deliver(&ship, &format!("{step}.uf"), &file);
        }

        assert_eq!(shore.lines("ERROR"), [""; 0]);
    }
}

#[test]
#[ignore = "needs a released build: run tests/with-release.sh"]
fn an_old_shore_gets_every_sources_data_as_whole_files() {
    let rig = Rig::written_by(&Build::released());
    rig.set_sources(&[
        ("raw", "priority = 'bulk'"),
        ("png", "changes = 'replace'"),
        ("met", "changes = 'append', every = '100 ms'"),
    ]);
    let shore = rig.shore_from(&Build::released());
    let ship = rig.ship();
    let await_anywhere = |bytes: &[u8]| {
        wait_until("a file with these bytes", || {
            let files = files_below(&rig.path("shore/inbox/ship"));
            files
                .iter()
                .any(|it| fs::read(it).is_ok_and(|it| it == bytes))
        });
    };

    for (source, bytes) in [
        ("raw", &noise(1, 50_000)[..]),
        ("png", b"cloudy"),
        ("png", b"clear"),
        ("met", b"calm\n"),
        ("met", b"calm\ngale\n"),
    ] {
        rig.put_on(source, "file", bytes);
        await_anywhere(bytes);
    }

    rig.await_queue(0);
    assert_eq!(ship.lines("ERROR"), [""; 0]);
    assert_eq!(shore.lines("ERROR"), [""; 0]);
}

#[test]
#[ignore = "needs a released build: run tests/with-release.sh"]
fn an_old_shore_answers_a_check_and_takes_a_monthly_budgets_reports() {
    let rig = Rig::written_by(&Build::released());
    rig.append("ship.toml", "monthly-budget = '30 GB'");
    let _shore = rig.shore_from(&Build::released());
    let ship = rig.ship();
    rig.deliver(&ship, "a.uf", &volume(0));

    rig.run("check --connect --config ship.toml").ok();

    rig.deliver(&ship, "b.uf", &volume(1));
    // Release 1.0.0 takes one connection from a ship, so there the check displaces the sender's.
    assert!(ship.lines("connected").len() <= 2);
    assert_eq!(rig.alarms("shore"), [""; 0]);
}

fn everything_crosses(ship_build: &Build, shore_build: &Build) {
    let rig = Rig::written_by(&Build::released());
    rig.append(
        "ship.toml",
        "method = 'best'\nmode = 'lossless'\nalerts = true\nalert-dbz = 25",
    );
    let shore = rig.shore_from(shore_build);
    let ship = rig.ship_from(ship_build);

    assert_eq!(rig.deliver(&ship, "0.uf", &volume(0)), "intra");
    assert_eq!(rig.deliver(&ship, "1.uf", &volume(1)), "delta");
    wait_until("both volumes' alerts", || {
        entries(&rig.path("shore/inbox/ship.alerts")).len() == 2
    });

    fs::remove_dir_all(rig.path("shore/state/ships/ship/references")).unwrap();
    assert_eq!(rig.deliver(&ship, "2.uf", &volume(2)), "intra");

    a_cut_transfer_resumes(&rig);
    every_method_crosses(&rig, &ship);

    rig.edit("ship.toml", "'lossless'", "'preview-then-lossless'");
    ship.reload();
    rig.put("previewed.uf", &volume(3));
    uf::assert_assimilated(&volume(3), &rig.arrival("ship.reduced/previewed.uf"));
    rig.expect("ship/previewed.uf", &volume(3));

    assert_eq!(ship.lines("ERROR"), [""; 0]);
    assert_eq!(shore.lines("ERROR"), [""; 0]);
}

fn a_cut_transfer_resumes(rig: &Rig) {
    let file = noise(1, 300_000);
    // Neither connection may carry the whole of it.
    const ALLOWANCE: Option<u64> = Some(170_000);
    rig.proxy.allow(ALLOWANCE);
    rig.put("large", &file);
    rig.await_partial(150_000);
    rig.proxy.cut_and_allow(ALLOWANCE);
    rig.expect("ship/large", &file);
    rig.proxy.allow(None);
}

fn every_method_crosses(rig: &Rig, ship: &Daemon) {
    let mut setting = "method = 'best'".to_owned();
    for (step, method) in (10..).zip(released_methods()) {
        let next = format!("method = '{method}'");
        rig.edit("ship.toml", &setting, &next);
        setting = next;
        ship.reload();
        rig.deliver(ship, &format!("{method}.uf"), &volume(step));
    }
}

#[test]
#[ignore = "needs a released build: run tests/with-release.sh"]
fn both_are_upgraded_in_the_middle_of_a_delta_with_a_file_waiting() {
    let old = Build::released();
    let rig = Rig::written_by(&old);
    rig.append("ship.toml", "order = 'oldest-first'");
    let mut shore = rig.shore_from(&old);
    let mut ship = rig.ship_from(&old);
    let large = |step| uflink::unstable::Weather::full_size(1).volume(step);
    rig.deliver(&ship, "0.uf", &large(0));
    fs::remove_file(rig.path("shore/inbox/ship/0.uf")).unwrap();

    const SENT_BEFORE: u64 = 60_000;
    rig.proxy.allow(Some(SENT_BEFORE));
    rig.put("1.uf", &large(1));
    rig.await_partial(SENT_BEFORE * 3 / 4);
    rig.put("waiting", b"only the old spool has this");
    rig.await_queue(2);
    ship.kill();
    shore.kill();
    fs::remove_file(rig.path("ship/outbox/waiting")).unwrap();
    rig.proxy.cut();

    let before = rig.proxy.bytes();
    let shore = rig.shore();
    let ship = rig.ship();
    rig.expect("ship/1.uf", &large(1));
    rig.expect("ship/waiting", b"only the old spool has this");
    // The small file may be confirmed first, while the large one is being decoded.
    assert!(ship.await_line("file=1.uf frame").contains("frame=delta"));
    ship.await_line("file=waiting frame");
    let sent_after = rig.proxy.bytes() - before;
    assert!(
        sent_after + SENT_BEFORE / 2 < ship.await_frame_bytes("1.uf"),
        "it started again"
    );

    assert_eq!(rig.deliver(&ship, "2.uf", &large(2)), "delta");
    assert_eq!(rig.inbox(), ["1.uf", "2.uf", "waiting"]);
    assert_eq!(ship.lines("ERROR"), [""; 0]);
    assert_eq!(shore.lines("ERROR"), [""; 0]);
}

#[test]
#[ignore = "needs a released build: run tests/with-release.sh"]
fn an_old_ship_sends_other_files_past_one_whose_name_is_refused() {
    let old = Build::released();
    let rig = Rig::written_by(&old);
    let disk = FailingDisk::default();
    disk.fail(Errno::INVAL, |call| {
        call.path.starts_with("shore/inbox") && call.path.contains(':')
    });
    let _shore = disk.start(&rig, "shore");
    let ship = rig.ship_from(&old);

    rig.put("12:00", b"refused");
    rig.await_alarm("shore", "refused");

    rig.deliver(&ship, "12-05", b"accepted");
    assert_eq!(ship.lines("could not store"), [""; 0]);
}
