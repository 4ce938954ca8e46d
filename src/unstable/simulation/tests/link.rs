//! How well the link is used, and how soon it is found again, in virtual time.

use std::time::Duration;

use super::{Fault, Scenario, Spare, World, write_noise};
use crate::service::status::alarm::AlarmKind;
use crate::service::status::daemon_status::{LinkState, PathState};

const SECOND: Duration = Duration::from_secs(1);
const MINUTE: Duration = Duration::from_secs(60);
const HOUR: Duration = Duration::from_secs(3600);
/// In bytes a second: 64 kbit/s.
const THIN: f64 = 8000.0;
const GEOSTATIONARY: Duration = Duration::from_millis(350);

/// A ship with the usual `link-timeout`.
fn world_of(scenario: Scenario) -> World {
    let mut world = World::new(Scenario {
        link_timeout: 180,
        ..scenario
    });
    world.environment.network.delay = GEOSTATIONARY;
    world
}

fn with_spare(spare: Spare) -> Scenario {
    Scenario {
        spare,
        ..Scenario::plain(1, THIN)
    }
}

/// Half a minute into a file that takes several.
fn in_mid_transfer(scenario: Scenario) -> World {
    let mut world = world_of(scenario);
    write_noise(&mut world, 2_000_000);
    world.pass(MINUTE / 2);
    world
}

/// How long it takes until another chunk leaves.
fn wait_for_chunk(world: &mut World) -> Duration {
    let began = world.elapsed();
    let before = world.tally().chunk_bytes;
    while world.tally().chunk_bytes == before {
        assert!(world.elapsed() - began < HOUR, "no chunk ever left");
        world.pass(SECOND / 10);
    }
    world.elapsed() - began
}

fn path_states(world: &World) -> Vec<PathState> {
    world.status().peers[0]
        .paths
        .iter()
        .map(|path| path.state)
        .collect()
}

fn alarms(world: &World) -> Vec<AlarmKind> {
    world
        .status()
        .alarms
        .iter()
        .map(|alarm| alarm.kind)
        .collect()
}

fn bytes_sent_twice(world: &World) -> u64 {
    world.tally().chunk_bytes - world.tally().frame_bytes
}

#[test]
fn a_backlog_keeps_the_link_busy_though_each_file_takes_seconds_to_code() {
    const FILES: usize = 30;
    const LENGTH: usize = 50_000;
    let mut world = world_of(Scenario::plain(1, THIN));

    for index in 0..FILES {
        write_noise(&mut world, LENGTH + index);
    }
    world.catch_up();

    let limit = Duration::from_secs_f64((FILES * LENGTH) as f64 / THIN);
    assert!(
        world.elapsed() < limit.mul_f64(1.1),
        "{:?}",
        world.elapsed()
    );
}

#[test]
fn a_lossy_link_is_kept_busy_while_each_loss_is_repaired() {
    const BYTES_A_SECOND: f64 = 64_000.0;
    const LENGTH: usize = 10_000_000;
    let mut world = world_of(Scenario::plain(1, BYTES_A_SECOND));
    // About 2% of the packets.
    world.environment.network.repairs_one_in = Some(17);

    write_noise(&mut world, LENGTH);
    world.catch_up();

    let limit = Duration::from_secs_f64(LENGTH as f64 / BYTES_A_SECOND);
    assert!(
        world.elapsed() < limit.mul_f64(1.15),
        "{:?}",
        world.elapsed()
    );
}

#[test]
fn a_new_file_waits_behind_no_more_than_a_round_trip_and_two_chunks() {
    const BROAD: f64 = 250_000.0;
    let mut world = world_of(Scenario::plain(1, BROAD));
    write_noise(&mut world, 20_000_000);

    for _ in 0..600 {
        world.pass(SECOND / 10);
        let queue = world.environment.network.queue(world.environment.now);
        assert!(queue < 2 * GEOSTATIONARY + SECOND / 20, "{queue:?}");
    }
    assert!(world.tally().chunk_bytes > 10_000_000);
}

#[test]
fn sending_goes_on_within_ten_seconds_of_a_blackouts_end_however_long_it_was() {
    for seconds in [20, 60, 61, 62, 200, 3600] {
        let mut world = in_mid_transfer(Scenario::plain(1, THIN));
        world.inject_fault(Fault::Blackout, seconds * SECOND);
        world.pass(seconds * SECOND);

        let waited = wait_for_chunk(&mut world);

        assert!(waited < 10 * SECOND, "{waited:?} after {seconds} s");
        world.catch_up();
        assert!(bytes_sent_twice(&world) < 16_000);
    }
}

#[test]
fn a_connection_that_dies_unnoticed_is_replaced_within_twenty_seconds() {
    let mut world = in_mid_transfer(Scenario::plain(1, THIN));
    world.inject_fault(Fault::StallUp, Duration::ZERO);
    world.pass(SECOND);

    assert!(wait_for_chunk(&mut world) < 19 * SECOND);
}

#[test]
fn a_link_that_is_only_slow_is_never_raced() {
    let mut world = world_of(Scenario::plain(1, 300.0));

    write_noise(&mut world, 100_000);
    world.catch_up();

    assert_eq!(world.tally().count("attempt to connect"), 1);
}

#[test]
fn a_gap_of_seventy_seconds_costs_no_chunk_and_not_the_connection() {
    let mut world = in_mid_transfer(Scenario::plain(1, THIN));

    world
        .environment
        .network
        .hold_until(0, world.environment.now + 70 * SECOND);
    world.catch_up();

    assert_eq!(world.tally().count("attempt to connect"), 2);
    assert_eq!(bytes_sent_twice(&world), 0);
}

#[test]
fn a_round_trip_of_fifteen_seconds_needs_no_second_connection() {
    let mut world = World::new(Scenario {
        link_timeout: 180,
        ..Scenario::plain(1, THIN)
    });
    world.environment.network.delay = 15 * SECOND / 2;

    write_noise(&mut world, 200_000);
    world.catch_up();

    assert_eq!(world.tally().count("attempt to connect"), 1);
}

#[test]
fn the_spare_path_carries_on_within_twenty_seconds_and_hands_back_within_a_minute() {
    for spare in [Spare::Connected, Spare::OnDemand] {
        let mut world = in_mid_transfer(with_spare(spare));
        assert_eq!(world.tally().count("chunk by the spare path"), 0);

        world.inject_fault(Fault::Blackout, MINUTE);
        world.pass(20 * SECOND);
        assert!(world.tally().count("chunk by the spare path") > 0);
        assert_eq!(
            path_states(&world),
            [PathState::Stalled, PathState::Carrying]
        );
        assert_eq!(alarms(&world), [AlarmKind::PathDown]);

        world.pass(100 * SECOND);
        assert_eq!(path_states(&world)[0], PathState::Carrying);
        assert_eq!(alarms(&world), []);
        world.catch_up();
        assert!(bytes_sent_twice(&world) < 32_000, "{spare:?}");
    }
}

#[test]
fn a_path_on_demand_costs_nothing_until_it_has_something_to_carry() {
    let mut world = world_of(with_spare(Spare::OnDemand));
    write_noise(&mut world, 50_000);
    world.catch_up();
    world.inject_fault(Fault::Blackout, HOUR);
    world.pass(10 * MINUTE);
    assert_eq!(world.environment.network.terminals[1].bytes, 0);

    write_noise(&mut world, 1000);
    world.pass(MINUTE);

    assert_eq!(world.tally().count("exact file"), 2);
    assert_eq!(path_states(&world), [PathState::Down, PathState::Idle]);
    assert_eq!(world.status().peers[0].link, LinkState::Idle);
    assert_eq!(alarms(&world), [AlarmKind::PathDown]);
}

#[test]
fn a_path_that_connects_and_carries_nothing_leaves_most_of_the_time_to_the_spare() {
    let mut world = in_mid_transfer(with_spare(Spare::Connected));

    world.inject_fault(Fault::LargePacketsLost, HOUR);
    world.pass(MINUTE);
    let mut seconds_on_spare = 0;
    for _ in 0..150 {
        world.pass(SECOND);
        if path_states(&world)[1] == PathState::Carrying {
            seconds_on_spare += 1;
            assert_eq!(alarms(&world), [AlarmKind::PathDown]);
        }
    }

    assert!(seconds_on_spare > 90, "{seconds_on_spare} s");
    world.pass(4 * MINUTE);
    assert_eq!(world.tally().count("exact file"), 1);
}

#[test]
fn a_paths_spent_budget_outlasts_a_crash_and_stops_no_other_path() {
    let mut world = in_mid_transfer(Scenario {
        spare_budget: Some(100_000),
        ..with_spare(Spare::Connected)
    });

    world.inject_fault(Fault::Blackout, 3 * MINUTE);
    world.pass(MINUTE);
    world.inject_fault(Fault::SchedulesLost, Duration::ZERO);
    world.pass(MINUTE);

    assert_eq!(path_states(&world)[1], PathState::BudgetSpent);
    assert!((90_000..100_000).contains(&world.environment.network.terminals[1].bytes));
    world.pass(5 * MINUTE);
    assert_eq!(world.tally().count("exact file"), 1);
}
