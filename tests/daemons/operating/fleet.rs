//! Several ships, several shores, and changing keys.

use crate::common::rig::Rig;
use crate::common::{noise, volume};

#[test]
fn a_stalled_ship_does_not_delay_one_that_a_reload_enrols() {
    let (rig, _ship, shore) = Rig::running("");
    rig.proxy.allow(Some(50_000));
    rig.put("a.uf", &noise(1, 200_000));
    rig.proxy.await_stall();
    rig.add_ship("second", shore.address("listening"));
    shore.reload();
    let _second = rig.start("send", "second.toml");
    rig.put_on("second", "a.uf", &volume(0));
    rig.expect("second/a.uf", &volume(0));
    assert!(rig.inbox().is_empty());
    rig.proxy.allow(None);
    rig.expect("ship/a.uf", &noise(1, 200_000));
    assert_eq!(rig.proxy.get().connections, 1);
}

#[test]
fn each_shore_is_fed_at_its_own_pace() {
    let (rig, ship, _shore) = Rig::running("");
    let backup = Rig::new();
    backup.edit(
        "shore.toml",
        &backup.fingerprint("ship.key"),
        &rig.fingerprint("ship.key"),
    );
    let entry = format!(
        "shores = [{{ name = 'backup', address = '{}', fingerprint = '{}' }},",
        backup.proxy.address,
        backup.fingerprint("shore.key")
    );
    rig.edit("ship.toml", "shores = [", &entry);
    ship.reload();

    // More volumes than the ship keeps as references cross while the backup is down.
    for step in 0..10 {
        rig.deliver(&ship, &format!("{step}.uf"), &volume(step));
    }
    let _backup = backup.shore();
    for step in 0..10 {
        backup.expect(format!("ship/{step}.uf"), &volume(step));
    }
}

#[test]
fn a_key_is_rotated_without_a_gap_and_a_removed_one_is_cut_off() {
    let (rig, ship, shore) = Rig::running("");
    let old = rig.fingerprint("ship.key");
    let new = rig.run("keygen new.key").ok();
    let both = format!("{old}\", \"{}", new.trim());
    rig.edit("shore.toml", &old, &both);
    shore.reload();
    rig.deliver(&ship, "0.uf", &volume(0));
    assert_eq!(rig.proxy.get().connections, 1);

    rig.edit("shore.toml", &both, new.trim());
    shore.reload();
    ship.await_line("refused this side's key");

    drop(ship);
    rig.edit("ship.toml", "ship.key", "new.key");
    assert_eq!(rig.deliver(&rig.ship(), "1.uf", &volume(1)), "delta");
}
