//! Both cores against a forged peer, for the fuzzer.
//!
//! Each message is stored as its sender's mark, a two-byte length and its bytes.

use std::time::Duration;

use super::models::network::Direction;
use super::models::radar_processor::{self, WriteStyle};
use super::scenario::Scenario;
use super::world::World;

const FROM_SHIP: u8 = b'>';
const FROM_SHORE: u8 = b'<';
/// Long enough for any work that a message starts.
const BETWEEN_TURNS: Duration = Duration::from_secs(5);
const MOST_MESSAGES: usize = 200;

/// A ship that has two volumes to send, and has just begun to connect.
fn world() -> World {
    let mut world = World::new(Scenario::plain(1, 250_000.0));
    world.write(&radar_processor::volume(0), "uf", WriteStyle::RenamesIn);
    world.write(&radar_processor::volume(1), "uf", WriteStyle::RenamesIn);
    world
}

/// What the two sides say when nobody interferes.
pub(crate) fn conversation() -> Vec<u8> {
    let mut world = world();
    world.environment.network.recording = Some(Vec::new());
    world.catch_up();
    let mut stored = Vec::new();
    for (direction, message) in world.environment.network.recording.unwrap_or_default() {
        stored.push(match direction {
            Direction::ToShore => FROM_SHIP,
            Direction::ToShip => FROM_SHORE,
        });
        stored.extend((message.len() as u16).to_be_bytes());
        stored.extend(message);
    }
    stored
}

/// Each side hears these messages in place of the other's. Returns whether a file was published.
pub(crate) fn replay(mut stored: &[u8]) -> bool {
    let mut world = world();
    world.environment.invariants.is_on = false;
    world.environment.network.is_puppet = true;
    let mut last_direction = None;
    for _ in 0..MOST_MESSAGES {
        let Some((&[mark, high, low], rest)) = stored.split_first_chunk() else {
            break;
        };
        let length = usize::from(u16::from_be_bytes([high, low]));
        let (message, rest) = rest.split_at(length.min(rest.len()));
        stored = rest;
        let direction = if mark == FROM_SHIP {
            Direction::ToShore
        } else {
            Direction::ToShip
        };
        // A wait after each of a long run of messages would make their own sender hang up.
        if last_direction != Some(direction) {
            world.pass(BETWEEN_TURNS);
        }
        last_direction = Some(direction);
        world
            .environment
            .network
            .inject(direction, message.to_vec(), world.environment.now);
    }
    world.pass(BETWEEN_TURNS);
    world.tally().count("exact file") > 0
}
