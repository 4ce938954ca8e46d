//! Runs both daemons' cores in virtual time, under seeded faults. One such run is called a voyage.
//!
//! The cores, the preparing of files and the shore's checks of a decoded file are the real ones.
//! The disks, the link and the codec are models. `UFLINK_SEED=N cargo test --test voyages long --
//! --nocapture` replays one voyage and prints its events.

mod changing_files;
mod changing_link;
mod event_queue;
mod fault;
mod forged_peer;
mod invariants;
mod models;
mod removed_files;
mod scenario;
#[cfg(test)]
mod tests;
mod timing;
mod world;

pub use changing_link::{Day, LinkPeriod};
pub use fault::Fault;
pub(super) use forged_peer::{conversation, replay};
pub use invariants::Counts;
pub use models::radar_processor::WriteStyle;
pub use scenario::{Scenario, Spare};
pub use timing::Timing;
pub use world::World;
