//! What a network is told about a gate: the gates around it, in its own plane and in others.

pub(crate) mod context_planes;
pub(crate) mod context_rows;
pub(crate) mod features;
pub(crate) mod first_estimate;
pub(crate) mod row_window;
