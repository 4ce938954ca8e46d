//! `mode = "progressive"`, between the real daemons.

use std::fs::{self, File};
use std::io::Write;

use crate::common::layers::{assert_glance, assert_regular, assert_sketch, with_split_cut};
use crate::common::program::reduce_to;
use crate::common::rig::Rig;
use crate::common::{entries, noise, uf, uflink, volume, wait_for, wait_until};

/// Under a budget no layer is skipped, however fast the link.
const EVERY_LAYER: &str = "mode = 'progressive'\ndaily-budget = '100 GB'";

#[test]
fn each_layer_has_its_own_folder_and_reaches_the_command_with_its_kind() {
    let rig = Rig::new();
    rig.append("ship.toml", EVERY_LAYER);
    let command = "post-delivery = ['sh', '-c', 'echo $0 >> kinds', '{kind}']";
    rig.append("shore.toml", command);
    let _shore = rig.shore();
    let _ship = rig.ship();
    let file = with_split_cut(&volume(0));

    rig.put("a.uf", &file);

    rig.expect("ship/a.uf", &file);
    assert_glance(&file, &rig.arrival("ship.glance/a.uf"));
    assert_sketch(&file, &rig.arrival("ship.sketch/a.uf"), b"VE");
    rig.expect("ship.sketch/a.uf", &reduce_to("sketch", &file).1);
    assert_regular(&rig.arrival("ship.reduced/a.uf"));
    let kinds = wait_for("four calls", || {
        let kinds = fs::read_to_string(rig.path("kinds")).ok()?;
        Some(kinds).filter(|kinds| kinds.lines().count() == 4)
    });
    assert_eq!(kinds, "glance\nsketch\nreduced\nexact\n");
}

#[test]
fn a_layer_gains_by_the_previous_volume_and_goes_without_it_once_that_is_lost() {
    let (rig, ship, _shore) = Rig::running(EVERY_LAYER);
    let frames_of = |name: &str, count: usize| -> Vec<u64> {
        rig.put(
            name,
            &uf::edited(&volume(0), |_, ray| {
                ray.mandatory[uf::word::HOUR] = count as i16
            }),
        );
        let bytes = ship.await_deliveries(count, "bytes");
        bytes[count - 4..]
            .iter()
            .map(|bytes| bytes.parse().unwrap())
            .collect()
    };

    let first = frames_of("a.uf", 4);
    let second = frames_of("b.uf", 8);
    fs::remove_dir_all(rig.path("shore/state/ships/ship/references")).unwrap();
    let third = frames_of("c.uf", 12);

    for layer in 0..4 {
        assert!(
            second[layer] < first[layer] * 95 / 100,
            "{first:?} {second:?}"
        );
        assert!(third[layer] > second[layer], "{second:?} {third:?}");
    }
    assert_eq!(rig.inbox(), ["a.uf", "b.uf", "c.uf"]);
}

#[test]
fn a_glance_overtakes_a_frame_that_is_on_its_way() {
    let (rig, _ship, shore) = Rig::running("mode = 'progressive'\nrate = '200 kbit/s'");
    rig.put("large", &noise(1, 10_000_000));
    rig.await_status("shore", "/peers/0/transfer/file", "large");

    rig.put("a.uf", &volume(0));

    assert_eq!(shore.await_deliveries(1, "fidelity")[0], "glance");
}

#[test]
fn the_glance_and_the_alerts_are_ashore_while_the_file_is_still_open() {
    let rig = Rig::new();
    rig.append(
        "ship.toml",
        "mode = 'progressive'\nalerts = true\nalert-dbz = 25",
    );
    let shore = rig.shore();
    let mut ship = rig.ship_as_another_user();
    let whole = volume(0);
    let (first_tilt, rest) = whole.split_at(whole.len() / 2);
    let mut file = File::create(rig.outbox("a.uf")).unwrap();

    file.write_all(first_tilt).unwrap();

    assert_glance(&whole, &rig.arrival("ship.glance/a.uf"));
    wait_until("alerts", || {
        !entries(&rig.path("shore/inbox/ship.alerts")).is_empty()
    });
    rig.await_queue(0);
    ship.kill();
    let _ship = rig.ship_as_another_user();
    file.write_all(rest).unwrap();
    drop(file);
    rig.expect("ship/a.uf", &whole);
    assert_eq!(shore.lines("fidelity=glance").len(), 1);
    assert_eq!(shore.lines("storm alerts").len(), 1);
}

#[test]
fn a_path_carries_no_more_than_its_up_to_until_that_is_raised() {
    let rig = Rig::new();
    let address = format!("address = \"{}\"", rig.proxy.address);
    let paths = format!("paths = [{{ name = 'costly', {address}, up-to = 'sketch' }}]");
    rig.edit("ship.toml", &address, &paths);
    rig.edit("ship.toml", "#mode", "mode");
    assert!(
        rig.run("check --config ship.toml")
            .err
            .contains("carries exact files")
    );
    let shore = rig.shore();
    let ship = rig.ship();

    for step in 0..2 {
        rig.put(format!("{step}.uf"), &volume(step));
        rig.arrival(format!("ship.sketch/{step}.uf"));
    }
    rig.await_queue(4);
    assert_eq!(shore.lines("delivered").len(), 4);

    rig.edit("ship.toml", "'sketch'", "'exact'");
    ship.reload();
    rig.expect("ship/0.uf", &volume(0));
    rig.await_queue(0);
}

#[test]
fn at_the_spools_limit_upper_layers_go_first_and_are_counted() {
    let rig = Rig::new();
    rig.append("ship.toml", "mode = 'progressive'\nspool-limit = '30 kB'");
    let ship = rig.ship();
    for step in 0..4 {
        rig.put(format!("{step}.uf"), &volume(step));
    }
    ship.await_line("dropped the exact layer of 1.uf");
    rig.await_alarm("ship", "dropped");
    assert!(rig.status("ship").unwrap()["drops"].as_u64() >= Some(2));

    let _shore = rig.shore();

    for step in 0..4 {
        assert_glance(
            &volume(step),
            &rig.arrival(format!("ship.glance/{step}.uf")),
        );
        rig.expect(format!("ship/{step}.uf"), &volume(step));
    }
}

#[test]
fn the_demo_shows_layers_and_the_pages_address() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("a.uf"), volume(0)).unwrap();

    let said = uflink(folder.path(), "demo . --link 64kbit/s").ok();

    for words in ["http://127.0.0.1:", "\nglance ", "\nexact ", "identical"] {
        assert!(said.contains(words), "{said}");
    }
}
