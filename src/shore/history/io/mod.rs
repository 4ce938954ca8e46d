//! Keeps the history on disk, and looks into the inbox.

pub(crate) mod inbox_index;
pub(crate) mod store;
