//! `mode = "progressive"`, in virtual time.

use std::time::Duration;

use super::{Fault, HOUR, MINUTE, Scenario, Spare, World, WriteStyle, top_down_volume, volume};
use crate::unstable::simulation::changing_link::{Day, LinkPeriod};

/// In bytes a second.
const CRAWLING: f64 = 300.0;
const THIN: f64 = 1200.0;
const AMPLE: f64 = 8000.0;
const BROAD: f64 = 250_000.0;
const DARK: f64 = 0.0;

/// As [`Day::layers`] numbers them.
const GLANCE: usize = 1;
const SKETCH: usize = 2;
const REDUCED: usize = 3;
const EXACT: usize = 4;

fn progressive() -> Scenario {
    Scenario {
        mode: "progressive",
        ..Scenario::plain(1, BROAD)
    }
}

/// Each spell is its minutes and its speed.
fn live(scenario: Scenario, spells: &[(u32, f64)]) -> Day {
    let spell = |&(minutes, bytes_a_second)| LinkPeriod {
        lasting: MINUTE * minutes,
        bytes_a_second,
    };
    Day::live(scenario, &spells.iter().map(spell).collect::<Vec<_>>())
}

fn longest_wait(waits: &[Option<Duration>]) -> Duration {
    let each = waits
        .iter()
        .map(|wait| wait.expect("a volume was never seen"));
    each.max().unwrap()
}

#[test]
fn every_glance_is_ashore_within_half_a_minute_at_2400_bits_a_second() {
    let day = live(progressive(), &[(120, CRAWLING)]);

    // The first waits for the connection too.
    assert!(
        longest_wait(&day.waits[1..]) <= MINUTE / 2,
        "{:?}",
        day.waits
    );
    assert!(
        day.layers[..23].iter().all(|&layer| layer >= SKETCH),
        "{:?}",
        day.layers
    );
}

#[test]
fn on_a_link_that_keeps_up_every_volume_climbs_through_each_layer() {
    let day = live(progressive(), &[(60, AMPLE)]);

    assert_eq!(day.layers, [EXACT; 12]);
    for layer in ["glance", "sketch", "reduced file"] {
        assert_eq!(day.tally.count(layer), 12, "{layer}");
    }
}

#[test]
fn on_a_broad_link_the_layers_between_are_skipped() {
    let day = live(progressive(), &[(60, BROAD)]);

    assert_eq!(day.layers, [EXACT; 12]);
    assert_eq!(day.tally.count("glance"), 12);
    assert!(day.tally.count("reduced file") <= 2, "{:?}", day.tally);
}

#[test]
fn interrupted_layers_resume_so_no_byte_crosses_twice() {
    for speed in [CRAWLING, 900.0, THIN, 2500.0] {
        let day = live(progressive(), &[(240, speed), (10, BROAD)]);

        assert_eq!(day.layers, [EXACT; 50], "{speed}");
        assert_eq!(day.tally.chunk_bytes, day.tally.frame_bytes, "{speed}");
    }
}

#[test]
fn after_an_outage_the_gap_is_lifted_a_layer_at_a_time() {
    let after = |minutes| live(progressive(), &[(120, DARK), (minutes, AMPLE)]).layers;

    assert!(
        after(2)[..24]
            .iter()
            .all(|layer| (GLANCE..=SKETCH).contains(layer)),
        "{:?}",
        after(2)
    );
    assert!(
        after(10)[..24]
            .iter()
            .all(|layer| (SKETCH..=REDUCED).contains(layer)),
        "{:?}",
        after(10)
    );
    assert_eq!(after(10)[24..], [EXACT; 2]);
    assert!(after(90).iter().all(|&layer| layer == EXACT));
}

#[test]
fn when_a_broad_link_collapses_glances_do_not_wait_behind_what_was_queued() {
    let day = live(progressive(), &[(29, BROAD), (31, CRAWLING)]);

    assert!(longest_wait(&day.waits) <= MINUTE, "{:?}", day.waits);
}

#[test]
fn a_budget_gives_every_volume_its_glance_and_spreads_the_rest_evenly() {
    let scenario = Scenario {
        budget: Some(5_000_000),
        ..progressive()
    };

    // Midnight comes after two volumes.
    let day = live(scenario, &[(10 + 24 * 60, AMPLE)]);

    assert!(longest_wait(&day.waits) <= MINUTE / 2, "{:?}", day.waits);
    for quarter in day.layers[2..].chunks(72) {
        let sketches = quarter.iter().filter(|&&layer| layer == SKETCH).count();
        assert!((15..=20).contains(&sketches), "{quarter:?}");
        assert!(quarter.iter().all(|&layer| layer <= SKETCH), "{quarter:?}");
    }
}

#[test]
fn a_budget_that_is_too_small_for_every_glance_thins_them_all_day() {
    let scenario = Scenario {
        budget: Some(700_000),
        ..progressive()
    };

    let day = live(scenario, &[(10 + 24 * 60, AMPLE)]);

    let worst = day.ages.iter().max().unwrap();
    assert!(*worst < HOUR, "{worst:?}");
}

#[test]
fn a_path_for_sketches_carries_those_and_the_rest_waits_for_the_other() {
    let scenario = Scenario {
        spare: Spare::OnDemand,
        is_spare_for_sketches: true,
        ..progressive()
    };

    assert_eq!(live(scenario.clone(), &[(30, DARK)]).layers, [SKETCH; 6]);
    assert_eq!(live(scenario, &[(30, DARK), (5, BROAD)]).layers, [EXACT; 7]);
}

#[test]
fn at_the_spools_limit_an_outage_still_leaves_every_glance() {
    let scenario = Scenario {
        spool_limit: 5_000_000,
        ..progressive()
    };

    let day = live(scenario, &[(120, DARK), (30, CRAWLING)]);

    assert!(day.tally.count("eviction") > 60);
    assert!(!day.layers.contains(&0), "{:?}", day.layers);
}

#[test]
fn a_shore_of_version_1_gets_alerts_previews_and_exact_files() {
    let mut world = World::new(Scenario {
        has_old_shores: true,
        ..progressive()
    });

    world.show_a_whole_volume();
    world.write(&volume(1), "uf", WriteStyle::HoldsOpen);
    world.catch_up();

    for what in ["alert", "reduced file", "exact file"] {
        assert_eq!(world.tally().count(what), 2, "{what}");
    }
}

#[test]
fn glances_that_fill_the_spool_make_way_once_the_shore_turns_out_to_be_of_version_1() {
    let mut world = World::new(Scenario {
        has_old_shores: true,
        spool_limit: 120_000,
        ..progressive()
    });
    world.inject_fault(Fault::Outage, MINUTE);
    for index in 0..6 {
        world.write(&volume(index), "uf", WriteStyle::RenamesIn);
        world.pass(MINUTE / 10);
    }

    world.catch_up();
    assert_eq!(world.tally().count("exact file"), 6);
}

#[test]
fn the_glance_and_the_alerts_leave_while_the_volume_is_being_written() {
    for write_style in [
        WriteStyle::HoldsOpen,
        WriteStyle::Appends,
        WriteStyle::AppendsOverNfs,
    ] {
        let mut world = World::new(progressive());
        world.show_a_whole_volume();
        world.catch_up();
        let whole = volume(1);

        let name = world.begin(&whole, whole.len() / 3, write_style);
        world.pass(MINUTE / 4);
        assert_eq!(world.tally().count("glance"), 2, "{write_style:?}");
        assert_eq!(world.tally().count("alert"), 2, "{write_style:?}");

        // Even a restart does not lead to a second glance.
        world.inject_fault(Fault::SchedulesLost, Duration::ZERO);
        world.finish(&name, &whole[whole.len() / 3..], write_style);
        world.catch_up();
        assert_eq!(world.tally().count("glance"), 2, "{write_style:?}");
        assert_eq!(world.tally().count("exact file"), 2, "{write_style:?}");
    }
}

#[test]
fn no_glance_leaves_before_the_lowest_tilt_is_whole() {
    let rising = volume(1);
    let falling = top_down_volume();
    for (whole, written) in [
        (&rising, rising.len() / 4),
        (&falling, 2 * falling.len() / 3),
    ] {
        let mut world = World::new(progressive());

        world.begin(whole, written, WriteStyle::HoldsOpen);
        world.pass(MINUTE);

        assert_eq!(world.tally().count("glance"), 0);
    }
}

/// The other shore keeps the glance in the spool. The seed picks the shore that each fault strikes.
#[test]
fn a_glance_that_is_refused_after_its_exact_file_has_arrived_leaves_no_alarm() {
    for seed in 0..20 {
        let mut world = World::new(Scenario {
            seed,
            shores: 2,
            ..progressive()
        });
        world.show_a_whole_volume();
        world.catch_up();
        let earlier = world.tally().count("exact file");

        world.inject_fault(Fault::DecoderErrs, Duration::ZERO);
        world.write(&volume(1), "uf", WriteStyle::RenamesIn);
        while world.tally().count("exact file") == earlier {
            assert!(world.elapsed() < HOUR, "no exact file came, by seed {seed}");
            world.pass(Duration::from_millis(10));
        }
        // The confirmation is lost, so the ship offers the exact file again, and then the glance.
        world.inject_fault(Fault::Outage, Duration::from_secs(5));
        world.inject_fault(Fault::DecoderErrs, Duration::ZERO);
        world.catch_up();

        assert!(world.status().alarms.is_empty(), "seed {seed}");
    }
}
