//! Decides which item of the spool goes to a shore next.
//!
//! `ranking` puts the items in order, for every mode and for `uflink queue`. `selection` then takes
//! the best one that the path and its budget allow. Nothing here touches a disk or a socket.

pub(crate) mod budget_wait;
pub(crate) mod forecast;
mod freshness;
pub(crate) mod path_filter;
mod promoted;
pub(crate) mod queue_command;
pub(crate) mod ranking;
pub(crate) mod requests;
pub(crate) mod selection;
pub(crate) mod shore_schedule;
pub(crate) mod versions;
pub(crate) mod wait_reason;
