//! A day of volumes on a link that keeps changing, and what the shore had through it.

use std::time::Duration;

use fastrand::Rng;
use uflink_protocol::FileName;

use super::fault::Fault;
use super::invariants::Counts;
use super::models::radar_processor::{self, WriteStyle};
use super::scenario::Scenario;
use super::world::World;

const INTERVAL: Duration = Duration::from_secs(300);
const HOUR: Duration = Duration::from_secs(3600);
const LOOK_EVERY: Duration = Duration::from_secs(5);
const VOLUMES_A_DAY: usize = 288;
/// In bytes a second: 2.4 kbit/s, 2 Mbit/s and nothing.
const SWINGS: [f64; 3] = [300.0, 250_000.0, 0.0];
const SPELL_MINUTES: std::ops::Range<u64> = 20..120;
const ONE_WAY: Duration = Duration::from_millis(350);

/// A time in which the link stays as it is.
#[derive(Clone, Copy, Debug)]
pub struct LinkPeriod {
    /// How long it lasts.
    pub lasting: Duration,
    /// Zero while the link is dark.
    pub bytes_a_second: f64,
}

impl LinkPeriod {
    /// A day's worth. Each differs from the one before.
    pub fn swinging(seed: u64) -> Vec<Self> {
        let mut random = Rng::with_seed(seed);
        let mut left = INTERVAL * VOLUMES_A_DAY as u32;
        let mut place = 0;
        let mut spells = Vec::new();
        while !left.is_zero() {
            let lasting = left.min(Duration::from_secs(60 * random.u64(SPELL_MINUTES)));
            spells.push(Self {
                lasting,
                bytes_a_second: SWINGS[place],
            });
            left -= lasting;
            place = (place + random.usize(1..SWINGS.len())) % SWINGS.len();
        }
        spells
    }
}

/// What the first shore had.
pub struct Day {
    /// Every five seconds: how long ago the newest volume that it had any layer of was written.
    /// Until it has one, that is the time since the start.
    pub ages: Vec<Duration>,
    /// For each volume: how long it took until any layer of it was ashore.
    pub waits: Vec<Option<Duration>>,
    /// For each volume: its finest layer at the end, from 1 for a glance to 4, or 0 for none.
    pub layers: Vec<usize>,
    /// The same, an hour after it was written, for those that are so old.
    pub layers_after_an_hour: Vec<usize>,
    /// What was put on the link and what became files.
    pub tally: Counts,
}

impl Day {
    /// Simulates a real-sized volume every five minutes, for as long as the periods last.
    pub fn live(scenario: Scenario, spells: &[LinkPeriod]) -> Self {
        let mut world = World::new(Scenario {
            is_life_size: true,
            link_timeout: 180,
            ..scenario
        });
        world.environment.network.delay = ONE_WAY;
        let mut ages = Vec::new();
        let mut waits = Vec::new();
        let mut layers_after_an_hour = Vec::new();
        for spell in spells {
            let end = world.elapsed() + spell.lasting;
            if spell.bytes_a_second == 0.0 {
                world.inject_fault(Fault::Blackout, spell.lasting);
            } else {
                let now = world.environment.now;
                world
                    .environment
                    .network
                    .change_speed(spell.bytes_a_second, now);
            }
            while world.elapsed() < end {
                if world.elapsed() >= written_at(waits.len()) {
                    world.write(
                        &radar_processor::tiny_volume(waits.len()),
                        "uf",
                        WriteStyle::RenamesIn,
                    );
                    waits.push(None);
                }
                world.pass(LOOK_EVERY);
                note_arrivals(&world, &mut waits);
                if world.elapsed() >= written_at(layers_after_an_hour.len()) + HOUR {
                    layers_after_an_hour.push(finest(&world, layers_after_an_hour.len()));
                }
                let newest = waits.iter().rposition(Option::is_some).unwrap_or(0);
                ages.push(world.elapsed() - written_at(newest));
            }
        }
        Self {
            ages,
            layers: (0..waits.len())
                .map(|index| finest(&world, index))
                .collect(),
            layers_after_an_hour,
            waits,
            tally: world.tally().clone(),
        }
    }
}

fn written_at(index: usize) -> Duration {
    INTERVAL * index as u32
}

/// As [`Day::layers`] numbers them.
fn finest(world: &World, index: usize) -> usize {
    let name = FileName::try_from(format!("{index}.uf").into_bytes()).expect("a name");
    let layer = world.environment.invariants.finest().get(&name);
    layer.map_or(0, |&layer| layer as usize + 1)
}

fn note_arrivals(world: &World, waits: &mut [Option<Duration>]) {
    for (index, wait) in waits.iter_mut().enumerate() {
        if wait.is_none() && finest(world, index) > 0 {
            *wait = Some(world.elapsed() - written_at(index));
        }
    }
}
