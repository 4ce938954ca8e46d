//! What a release wrote, every later build must read.
//!
//! The fixtures are synthetic. They are only ever added to, by `tests/with-release.sh --record`.

#[path = "../common/mod.rs"]
mod common;

mod conversation;
mod fixtures;
mod frames;
mod migration;
mod record;
mod state;
mod version_2;
mod version_3;
