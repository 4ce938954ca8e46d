//! Two hundred cuts and kills, with a consumer that takes every file at once.

use std::collections::BTreeMap;
use std::fs;

use crate::common::rig::Rig;
use crate::common::{entries, noise, volume, wait_until};

#[test]
fn nothing_is_lost_doubled_or_altered_by_two_hundred_faults() {
    // A short timeout also caps the wait between attempts to connect.
    let (rig, mut ship, mut shore) = Rig::running("settle = '10 ms'\nlink-timeout = '2 s'");
    rig.proxy
        .set(|conditions| conditions.bytes_a_second = Some(2_000_000.0));
    let (mut random, mut sent, mut consumed) = (
        fastrand::Rng::with_seed(7),
        BTreeMap::new(),
        BTreeMap::new(),
    );
    let mut consume = || {
        for path in entries(&rig.path("shore/inbox/ship")) {
            let name = path.file_name().unwrap().to_str().unwrap().to_owned();
            assert!(
                consumed.insert(name, fs::read(&path).unwrap()).is_none(),
                "{path:?} was published twice"
            );
            fs::remove_file(path).unwrap();
        }
        consumed.len()
    };
    for fault in 0..200 {
        let file = if fault % 2 == 0 {
            volume(fault)
        } else {
            noise(fault.into(), random.usize(1..40_000))
        };
        rig.put(format!("{fault}.uf"), &file);
        sent.insert(format!("{fault}.uf"), file);
        // The fault strikes at a random point in the traffic, or just as a file appears.
        let (strike_at, before) = (rig.proxy.bytes() + random.u64(..25_000), consume());
        wait_until("traffic", || {
            consume() > before || consume() == sent.len() || rig.proxy.bytes() >= strike_at
        });
        match random.u8(..3) {
            0 => rig.proxy.cut(),
            1 => ship = (drop(ship), rig.ship()).1,
            _ => shore = (drop(shore), rig.shore()).1,
        }
    }
    wait_until("every file", || consume() == sent.len());
    rig.await_queue(0);
    consume();
    assert!(consumed == sent);
}
