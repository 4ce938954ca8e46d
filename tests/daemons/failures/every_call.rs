//! Each file-system call of a start-up and of one delivery fails in turn.
//!
//! The file must arrive once. A fault that holds it up must raise an alarm or end the daemon.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};
use std::{fs, thread};

use rustix::io::Errno;
use uflink::unstable::Weather;

use crate::common::daemon::Daemon;
use crate::common::failing_disk::{Call, FailingDisk};
use crate::common::rig::Rig;
use crate::common::{copy_folder, file_name, files_below, wait_until};

/// The trials mostly wait for a daemon's next retry.
const TRIALS_AT_ONCE: usize = 24;
const SETTINGS: &str = "settle = '20 ms'\nmethod = 'pan'\ndaily-budget = '1 GB'";

/// A kind of call, and how many of that kind come before the one that fails.
type Place = (Call, usize);

/// It is small, since there are hundreds of trials.
fn volume(step: u32) -> Vec<u8> {
    let weather = Weather {
        seed: 1,
        tilts: 2,
        rays: 40,
        gates: 10,
    };
    weather.volume(step)
}

/// Temporary files have random names.
fn kind_of(call: &Call) -> Call {
    let path = call.path.split(".uflink-").next().unwrap();
    Call {
        name: call.name.clone(),
        path: path.to_owned(),
    }
}

/// One volume has been delivered and moved away, and another waits only in the spool.
fn used_state() -> Rig {
    let (rig, ship, shore) = Rig::running(SETTINGS);
    rig.deliver(&ship, "0.uf", &volume(0));
    rig.await_queue(0);
    drop(shore);
    rig.put("1.uf", &volume(1));
    rig.await_queue(1);
    drop(ship);
    fs::remove_file(rig.outbox("1.uf")).unwrap();
    rig
}

struct Trial<'a> {
    rig: Rig,
    side: &'a str,
    disk: FailingDisk,
    /// What a consumer has taken from the inbox.
    consumed: Vec<String>,
}

impl<'a> Trial<'a> {
    fn new(used: &Rig, side: &'a str) -> Self {
        let rig = Rig::new();
        rig.append("ship.toml", SETTINGS);
        for state in ["ship/state", "shore/state"] {
            copy_folder(&used.path(state), &rig.path(state));
        }
        Self {
            rig,
            side,
            disk: FailingDisk::default(),
            consumed: Vec::new(),
        }
    }

    /// As systemd does, it starts the daemon again after a refusal.
    fn start(&self) -> Daemon {
        self.disk
            .try_start(&self.rig, self.side)
            .unwrap_or_else(|refusal| {
                assert_eq!(refusal.code, Some(1), "{}", refusal.err);
                let folder = self.rig.path("");
                let names_path =
                    refusal.err.contains(folder.to_str().unwrap()) || refusal.err.contains(".toml");
                assert!(names_path, "{}", refusal.err);
                self.disk.mend();
                self.disk.start(&self.rig, self.side)
            })
    }

    /// Moving each file away at once keeps the inbox from hiding a second copy.
    fn consume(&mut self) {
        for path in files_below(&self.rig.path("shore/inbox/ship")) {
            let name = file_name(&path);
            assert!(fs::read(&path).unwrap() == volume(name[..1].parse().unwrap()));
            fs::remove_file(path).unwrap();
            self.consumed.push(name);
        }
    }

    fn run(&mut self) {
        let _daemons = if self.side == "ship" {
            [self.rig.shore(), self.start()]
        } else {
            [self.start(), self.rig.ship()]
        };
        self.await_files(1);
        self.rig.put("2.uf", &volume(2));
        self.await_files(2);
        self.disk.mend();
        self.rig.await_queue(0);
        for side in ["ship", "shore"] {
            wait_until("the alarms to end", || self.rig.alarms(side).is_empty());
        }

        self.consume();
        assert_eq!(self.consumed, ["1.uf", "2.uf"]);
        let mut files = files_below(&self.rig.path(""));
        files.retain(|path| path.extension().is_some_and(|it| it == "damaged"));
        assert!(files.is_empty(), "{files:?}");
    }

    fn await_files(&mut self, count: usize) {
        /// Asking for the status starts a process, so it is done only while a file is overdue.
        const BETWEEN_QUESTIONS: Duration = Duration::from_secs(2);
        let mut last_asked = Instant::now();
        wait_until("a delivery, or an alarm and then a delivery", || {
            if last_asked.elapsed() > BETWEEN_QUESTIONS && self.disk.failures() > 0 {
                if self.has_alarm() {
                    self.disk.mend();
                }
                last_asked = Instant::now();
            }
            self.consume();
            self.consumed.len() >= count
        });
    }

    /// The link is down at every start, which says nothing of the disk.
    fn has_alarm(&self) -> bool {
        self.rig
            .alarms(self.side)
            .iter()
            .any(|kind| kind != "link-down")
    }
}

fn places_of_calls(used: &Rig, side: &str) -> Vec<Place> {
    /// The rest of a kind are those of a loop.
    const MOST_OF_A_KIND: usize = 4;
    let counts = Arc::new(Mutex::new(BTreeMap::<Call, usize>::new()));
    let mut trial = Trial::new(used, side);
    let tally = counts.clone();
    trial.disk.set_rule(move |call| {
        *tally.lock().unwrap().entry(kind_of(call)).or_default() += 1;
        None
    });
    trial.run();

    let counts = counts.lock().unwrap();
    let places = |(kind, count): (&Call, &usize)| {
        let earlier = 0..MOST_OF_A_KIND.min(*count);
        earlier
            .map(|earlier| (kind.clone(), earlier))
            .collect::<Vec<_>>()
    };
    counts.iter().flat_map(places).collect()
}

/// Returns whether the call was made. The first of each kind goes on failing until it is noticed.
fn fail_at(used: &Rig, side: &str, (kind, earlier): Place) -> bool {
    let mut trial = Trial::new(used, side);
    let mut count = 0;
    trial.disk.set_rule(move |call| {
        if kind_of(call) != kind {
            return None;
        }
        count += 1;
        (earlier == 0 || count == earlier + 1).then_some(Errno::IO)
    });
    trial.run();
    trial.disk.failures() > 0
}

fn fail_each_call(side: &str) {
    let used = used_state();
    let places = places_of_calls(&used, side);
    let total = places.len();
    let places = Mutex::new(places);
    let next_place = || places.lock().unwrap().pop();
    let struck = Mutex::new(0);
    thread::scope(|scope| {
        for _ in 0..TRIALS_AT_ONCE {
            scope.spawn(|| {
                while let Some(place) = next_place() {
                    // The thread's name is in the message of any failure.
                    let named = thread::Builder::new().name(format!("{place:?}"));
                    let was_made = thread::scope(|scope| {
                        let trial = named.spawn_scoped(scope, || fail_at(&used, side, place));
                        trial.unwrap().join().unwrap()
                    });
                    *struck.lock().unwrap() += usize::from(was_made);
                }
            });
        }
    });

    let struck = struck.into_inner().unwrap();
    println!("{struck} of {total} calls were failed");
    assert!(struck > 100, "only {struck} of {total} calls were failed");
}

#[test]
#[ignore = "needs `cc` and Linux 5.6"]
fn a_ship_survives_the_failure_of_each_call() {
    fail_each_call("ship");
}

#[test]
#[ignore = "needs `cc` and Linux 5.6"]
fn a_shore_survives_the_failure_of_each_call() {
    fail_each_call("shore");
}
