//! Remembers, across restarts, what has become of each file: taken, dropped or lost.

pub(crate) mod drops;
pub(crate) mod file_history;
pub(crate) mod file_record;
pub(crate) mod losses;
