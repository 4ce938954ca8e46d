//! What it costs to keep a shore told.

use super::*;

fn bytes_on_the_stream(world: &World) -> u64 {
    world.status().peers[0].totals.link_bytes
}

#[test]
fn an_idle_day_with_an_alarm_and_a_budget_stays_under_100_kb() {
    let mut world = World::new(Scenario {
        link_timeout: 180,
        budget: Some(1_000_000),
        ..Scenario::plain(1, 8000.0)
    });
    world.show_a_whole_volume();
    world.catch_up();
    let before = bytes_on_the_stream(&world);

    world.pass(24 * HOUR);

    assert_eq!(world.status().alarms.len(), 1, "the radar is silent");
    let bytes = bytes_on_the_stream(&world) - before;
    assert!((30_000..100_000).contains(&bytes), "{bytes}");
}

#[test]
fn a_restart_of_the_ship_does_not_send_its_list_of_files_again() {
    let mut world = World::new(Scenario {
        link_timeout: 180,
        ..Scenario::plain(1, 250_000.0)
    });
    for _ in 0..500 {
        write_noise(&mut world, 10);
    }
    world.catch_up();

    world.kill_ship();
    world.pass(2 * MINUTE);

    // The count starts with the process. The names alone take 7 kB.
    let bytes = bytes_on_the_stream(&world);
    assert!((100..1600).contains(&bytes), "{bytes}");
}
