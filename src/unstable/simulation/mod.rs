//! Both daemons' cores in virtual time, under seeded faults.
//!
//! The cores, the preparing of files and the rebuild's checks are the real ones. The disks, the
//! link and the codec are models. `UFLINK_SEED=N cargo test --test voyages long -- --nocapture`
//! replays one schedule and prints its events.

mod agenda;
mod audit;
mod day;
mod fault;
mod life_size;
mod network;
mod radar;
mod removals;
mod replay;
mod scenario;
mod scene;
mod ship_disk;
mod shore_disk;
mod station;
mod tempo;
#[cfg(test)]
mod tests;
mod vessel;
mod world;
mod xor_codec;

pub use audit::Tally;
pub use day::{Day, Spell};
pub use fault::Fault;
pub use radar::Habit;
pub(super) use replay::{conversation, replay};
pub use scenario::{Scenario, Spare};
pub use tempo::Tempo;
pub use world::World;
