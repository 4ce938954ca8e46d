//! Decides how fast the ship may send, and how much.
//!
//! The ship has a rate and budgets by the day and the month. Each path may have its own within
//! those. Nothing here touches a disk or a socket.

pub(crate) mod billing_month;
pub(crate) mod budget;
pub(crate) mod budget_pacing;
pub(crate) mod bulk_room;
pub(crate) mod limit;
mod month_count;
pub(crate) mod path_limits;
pub(crate) mod ship_limits;
