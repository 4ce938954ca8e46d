//! Cuts and kills, with a consumer that takes every file at once.

use std::collections::BTreeMap;
use std::fs;
use std::time::Duration;

use crate::common::rig::Rig;
use crate::common::{entries, file_name, noise, volume, wait_until};

/// Unless `UFLINK_FAULTS` gives another number.
const FAULTS: u32 = 200;

#[derive(Clone, Copy)]
enum Fault {
    Cut,
    KillShip,
    KillShore,
}

#[derive(Default)]
struct Consumer {
    taken: BTreeMap<String, Vec<u8>>,
}

impl Consumer {
    /// Empties the inbox, and returns how many files it has taken so far.
    fn take_all(&mut self, rig: &Rig) -> usize {
        for path in entries(&rig.path("shore/inbox/ship")) {
            let earlier = self
                .taken
                .insert(file_name(&path), fs::read(&path).unwrap());
            assert!(earlier.is_none(), "{path:?} was published twice");
            fs::remove_file(path).unwrap();
        }
        self.taken.len()
    }
}

#[test]
fn nothing_is_lost_doubled_or_altered_by_cuts_and_kills() {
    let faults = std::env::var("UFLINK_FAULTS").map_or(FAULTS, |it| it.parse().unwrap());
    // A short timeout also caps the wait between attempts to connect.
    let (rig, mut ship, mut shore) = Rig::running("settle = '10 ms'\nlink-timeout = '2 s'");
    rig.proxy.shape(2_000_000.0, Duration::ZERO);
    let mut random = fastrand::Rng::with_seed(7);
    let mut consumer = Consumer::default();
    let mut sent = BTreeMap::new();

    for number in 0..faults {
        let file = match number % 2 {
            0 => volume(number),
            _ => noise(number.into(), random.usize(1..40_000)),
        };
        rig.put(format!("{number}.uf"), &file);
        sent.insert(format!("{number}.uf"), file);

        // The fault strikes at a random point in the traffic, or just as a file appears.
        let strike_at = rig.proxy.bytes() + random.u64(..25_000);
        let taken_before = consumer.take_all(&rig);
        wait_until("traffic", || {
            let taken = consumer.take_all(&rig);
            taken > taken_before || taken == sent.len() || rig.proxy.bytes() >= strike_at
        });
        let kinds = [Fault::Cut, Fault::KillShip, Fault::KillShore];
        match random.choice(kinds).unwrap() {
            Fault::Cut => rig.proxy.cut(),
            Fault::KillShip => rig.kill_and_restart_ship(&mut ship),
            Fault::KillShore => rig.kill_and_restart_shore(&mut shore),
        }
    }

    wait_until("every file", || consumer.take_all(&rig) == sent.len());
    // Once nothing is queued, no second copy can still be on its way.
    rig.await_queue(0);
    consumer.take_all(&rig);
    assert!(consumer.taken == sent);
}
