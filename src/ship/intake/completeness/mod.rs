//! Decides when a file has been written to its end.
//!
//! A file must first stand still for a while. Its content is then compared with the radar's recent
//! volumes, since UF has no mark at its end.

pub(crate) mod content_check;
pub(crate) mod recent_arrivals;
pub(crate) mod recent_volumes;
pub(crate) mod waiting_time;
