//! Decides how fast the ship may send, and how much.
//!
//! The ship has one rate and one daily budget, and each path may have its own within those. Nothing
//! here touches a disk or a socket.

pub(crate) mod budget;
pub(crate) mod budget_pacing;
pub(crate) mod bulk_room;
pub(crate) mod limit;
pub(crate) mod path_limits;
pub(crate) mod ship_limits;
