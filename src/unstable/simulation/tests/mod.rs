//! Tests that drive the simulation through one scenario each.

mod layers;
mod link;
mod reports;

use std::time::Duration;

use fastrand::Rng;

use super::fault::Fault;
use super::models::radar_processor::{WriteStyle, noise, top_down_volume, volume};
use super::scenario::{Scenario, Spare};
use super::world::World;

const MINUTE: Duration = Duration::from_secs(60);
const HOUR: Duration = Duration::from_secs(3600);

fn write_noise(world: &mut World, length: usize) {
    world.write(
        &noise(length, &mut Rng::with_seed(1)),
        "dat",
        WriteStyle::RenamesIn,
    );
}

#[test]
fn without_faults_no_link_is_given_up_and_no_byte_is_sent_twice() {
    for seed in 0..50 {
        let drawn = Scenario::drawn(seed);
        let scenario = Scenario {
            budget: None,
            monthly_budget: None,
            spool_limit: 1 << 30,
            spare: Spare::None,
            ..drawn
        };
        let shores = scenario.shores as u64;
        let mut world = World::new(scenario);

        world.keep_frames_apart();

        world.sail(false);

        let tally = world.tally();
        assert_eq!(tally.count("attempt to connect"), shores, "seed {seed}");
        assert_eq!(tally.chunk_bytes, tally.frame_bytes, "seed {seed}");
    }
}

#[test]
fn a_cut_on_a_slow_link_costs_under_sixteen_kilobytes() {
    for bytes_a_second in [1200.0, 8000.0] {
        let mut world = World::new(Scenario::plain(1, bytes_a_second));
        world.environment.network.delay = Duration::from_millis(350);
        write_noise(&mut world, 400_000);
        world.pass(MINUTE / 2);
        assert_eq!(world.tally().count("exact file"), 0);
        assert!(world.tally().chunk_bytes > 20_000);

        world.inject_fault(Fault::Outage, MINUTE);
        world.catch_up();

        let sent_twice = world.tally().chunk_bytes - world.tally().frame_bytes;
        assert!(sent_twice < 16_000, "{sent_twice} bytes");
    }
}

#[test]
fn a_fast_link_is_filled_even_if_its_round_trip_has_grown() {
    const BYTES_A_SECOND: f64 = 250_000.0;
    const LENGTH: usize = 40_000_000;
    let mut world = World::new(Scenario::plain(1, BYTES_A_SECOND));
    let usual_delay = std::mem::take(&mut world.environment.network.delay);
    world.pass(Duration::from_secs(2));

    world.environment.network.delay = usual_delay;
    write_noise(&mut world, LENGTH);
    world.catch_up();

    let least = Duration::from_secs_f64(LENGTH as f64 / BYTES_A_SECOND);
    assert!(
        world.elapsed() < least.mul_f64(1.2),
        "{:?}",
        world.elapsed()
    );
}

#[test]
fn a_rate_limit_is_used_to_the_full() {
    let mut world = World::new(Scenario {
        rate: Some(2000),
        ..Scenario::plain(1, 250_000.0)
    });

    write_noise(&mut world, 2_000_000);
    world.catch_up();

    let seconds = world.elapsed().as_secs();
    assert!((1000..1040).contains(&seconds), "{seconds} s");
}

#[test]
fn a_spent_budget_holds_a_file_until_midnight() {
    let mut world = World::new(Scenario {
        budget: Some(100_000),
        ..Scenario::plain(1, 250_000.0)
    });
    write_noise(&mut world, 150_000);

    world.pass(9 * MINUTE);
    assert!((85_000..100_000).contains(&world.tally().chunk_bytes));

    world.pass(2 * MINUTE);
    assert_eq!(world.tally().count("exact file"), 1);
}

#[test]
fn a_long_outage_costs_few_attempts_and_ends_within_half_a_minute() {
    let mut world = World::new(Scenario::plain(1, 250_000.0));
    world.inject_fault(Fault::Outage, HOUR);
    write_noise(&mut world, 1000);

    world.pass(HOUR);
    let attempts = world.tally().count("attempt to connect");
    assert!((120..250).contains(&attempts), "{attempts} attempts");

    let for_the_file = Duration::from_secs(15);
    world.pass(MINUTE / 2 + for_the_file);
    assert_eq!(world.tally().count("exact file"), 1);
}

/// A ship on a fast link, which has sent volumes five minutes apart.
fn seasoned_world() -> World {
    let mut world = World::new(Scenario::plain(1, 250_000.0));
    for _ in 0..3 {
        world.show_a_whole_volume();
        world.pass(5 * MINUTE);
    }
    world
}

fn first_sweep() -> Vec<u8> {
    volume(1)[..volume(1).len() / 3].to_vec()
}

#[test]
fn a_whole_volume_of_a_known_strategy_is_taken_within_seconds_however_it_was_written() {
    for write_style in [
        WriteStyle::HoldsOpen,
        WriteStyle::Appends,
        WriteStyle::AppendsOverNfs,
    ] {
        let mut world = seasoned_world();

        let writing = world.write(&volume(1), "uf", write_style);
        world.pass(writing + Duration::from_secs(7));

        assert_eq!(world.tally().count("spooled file"), 4, "{write_style:?}");
        world.catch_up();
    }
}

#[test]
fn the_start_of_a_volume_waits_for_the_radars_usual_interval() {
    let mut world = seasoned_world();
    world.write(&first_sweep(), "uf", WriteStyle::WritesOverNfs);

    world.pass(5 * MINUTE);
    assert_eq!(world.tally().count("spooled file"), 3);
    world.pass(MINUTE / 6);
    assert_eq!(world.tally().count("spooled file"), 4);
}

#[test]
fn it_waits_ten_minutes_while_the_interval_is_unknown() {
    let mut world = World::new(Scenario::plain(1, 250_000.0));
    world.show_a_whole_volume();
    world.write(&first_sweep(), "uf", WriteStyle::WritesOverNfs);

    world.pass(10 * MINUTE);
    assert_eq!(world.tally().count("spooled file"), 1);
    world.pass(MINUTE / 6);
    assert_eq!(world.tally().count("spooled file"), 2);
}

#[test]
fn a_later_volume_ends_the_wait_and_a_file_of_another_kind_does_not() {
    let mut world = seasoned_world();
    world.write(&first_sweep(), "uf", WriteStyle::WritesOverNfs);
    world.pass(MINUTE / 6);

    write_noise(&mut world, 100);
    world.pass(MINUTE);
    assert_eq!(world.tally().count("spooled file"), 4);

    world.write(&volume(2), "uf", WriteStyle::RenamesIn);
    world.pass(Duration::from_secs(2));
    assert_eq!(world.tally().count("spooled file"), 6);
}

#[test]
fn touching_delivered_files_spools_nothing() {
    let mut world = seasoned_world();
    write_noise(&mut world, 100);
    world.catch_up();

    world.inject_fault(Fault::FilesTouched, Duration::ZERO);
    world.pass(HOUR);

    assert_eq!(world.tally().count("spooled file"), 4);
}

#[test]
fn the_sweeps_of_a_new_strategy_arrive_as_one_file_too() {
    for seed in 0..20 {
        let mut world = World::new(Scenario::plain(seed, 250_000.0));
        world.show_a_whole_volume();

        world.write(&top_down_volume(), "uf", WriteStyle::Appends);
        world.catch_up();

        assert_eq!(world.tally().count("spooled file"), 2, "seed {seed}");
    }
}
