//! Where the fixtures are, and how they are laid out.

use std::path::PathBuf;

use crate::common::daemon::Daemon;
use crate::common::program::Build;
use crate::common::rig::Rig;
use crate::common::{bunzip2, in_repository};

/// A frame's name is `FILE.REFERENCE.METHOD`, with this for no reference.
pub const NO_REFERENCE: &str = "none";

/// The marks of who sent each message of a conversation.
pub const FROM_SHIP: u8 = b'>';
pub const FROM_SHORE: u8 = b'<';

pub fn path(below: &str) -> PathBuf {
    in_repository("tests/fixtures/v1").join(below)
}

pub fn input(name: &str) -> Vec<u8> {
    bunzip2(&path(&format!("inputs/{name}.bz2")))
}

/// The ship of the recorded conversation: two volumes and their alerts are waiting.
pub fn talkative_ship(build: &Build) -> (Rig, Daemon) {
    let rig = Rig::written_by(build);
    rig.append("ship.toml", "alerts = true\nalert-dbz = 25");
    let ship = rig.ship_from(build);
    for (count, name) in [(1, "first"), (2, "second")] {
        rig.put(format!("{name}.uf"), &input(name));
        rig.await_queue(count);
    }
    (rig, ship)
}
