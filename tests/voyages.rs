//! Seeded schedules of files and faults. The simulation panics at any breach of a promise.

use std::collections::BTreeMap;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;
use std::thread;

use uflink::unstable::simulation::{Scenario, Timing, World};

/// If one of these never happened, the checks would say nothing about it.
const MUST_OCCUR: [&str; 26] = [
    "alert",
    "changing file",
    "chunk by the spare path",
    "damaged item",
    "delta",
    "early glance",
    "eviction",
    "exact file",
    "failed command",
    "failed read aboard",
    "failed read ashore",
    "file fetched on request",
    "file published on request",
    "file taken after its removal",
    "frame with two bases",
    "full disk aboard",
    "full disk ashore",
    "garbled frame",
    "glance",
    "missing reference",
    "piece of a log",
    "reduced file",
    "renamed log",
    "reported loss",
    "restart with a staged file",
    "sketch",
];
const MUST_OCCUR_IN_TIME: [&str; 2] = ["spent budget", "wrong decoding"];

#[derive(Default)]
struct Totals {
    counts: BTreeMap<&'static str, u64>,
    failed_seeds: Vec<u64>,
}

#[test]
fn every_file_arrives_once_and_intact_on_long_voyages() {
    let must_occur = [&MUST_OCCUR[..], &MUST_OCCUR_IN_TIME].concat();
    sail_all(&Timing::LONG, 0..300, &must_occur);
}

/// In this voyage a log is replaced while the one before it is being found to be new.
#[test]
fn a_log_never_takes_the_place_of_one_that_has_ended() {
    sail_all(&Timing::LONG, 1084..1085, &["piece of a log"]);
}

/// In each of these voyages, a dropped log or file cannot be read, and is then cut or replaced.
#[test]
fn a_dropped_file_is_still_owed_after_a_failed_read() {
    sail_all(&Timing::LONG, 1388..1389, &["failed read aboard"]);
    sail_all(&Timing::LONG, 2363..2364, &["failed read aboard"]);
}

#[test]
fn every_file_arrives_once_and_intact_on_short_voyages() {
    sail_all(&Timing::SHORT, 0..2000, &MUST_OCCUR);
}

fn sail_all(timing: &'static Timing, usual_seeds: Range<u64>, must_occur: &[&str]) {
    if let Ok(seed) = std::env::var("UFLINK_SEED") {
        let scenario = scenario_of(seed.parse().expect("UFLINK_SEED is a number"), timing);
        println!("{scenario:?}");
        let mut world = World::new(scenario);
        world.trace();
        return world.sail(true);
    }
    let seeds = Mutex::new(seeds_asked_for().unwrap_or(usual_seeds));
    let next_seed = || seeds.lock().unwrap().next();
    let totals = Mutex::new(Totals::default());
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().unwrap().get() {
            scope.spawn(|| {
                while let Some(seed) = next_seed() {
                    sail(seed, timing, &totals);
                }
            });
        }
    });

    let totals = totals.into_inner().unwrap();
    println!("{:#?}", totals.counts);
    let failed = totals.failed_seeds;
    assert!(failed.is_empty(), "replay with UFLINK_SEED: {failed:?}");
    for name in must_occur {
        assert!(totals.counts.contains_key(name), "no voyage had any {name}");
    }
}

/// `UFLINK_SEEDS` is a count, or a range such as `5000..6000`.
fn seeds_asked_for() -> Option<Range<u64>> {
    let text = std::env::var("UFLINK_SEEDS").ok()?;
    let (start, end) = text.split_once("..").unwrap_or(("0", &text));
    Some(start.parse().unwrap()..end.parse().unwrap())
}

fn scenario_of(seed: u64, timing: &'static Timing) -> Scenario {
    Scenario {
        timing,
        ..Scenario::drawn(seed)
    }
}

fn sail(seed: u64, timing: &'static Timing, totals: &Mutex<Totals>) {
    let mut world = World::new(scenario_of(seed, timing));
    let outcome = catch_unwind(AssertUnwindSafe(|| world.sail(true)));

    let mut totals = totals.lock().unwrap();
    if let Err(breach) = outcome {
        println!("seed {seed}: {:?}", breach.downcast_ref::<String>());
        totals.failed_seeds.push(seed);
    }
    *totals.counts.entry("voyage").or_default() += 1;
    for (name, count) in &world.tally().counts {
        *totals.counts.entry(name).or_default() += count;
    }
}
