//! What `drops.json` holds.

use serde::{Deserialize, Serialize};

use crate::service::status::fault::Fault;

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Drops {
    /// How many files were too large, or were lost or dropped before they were delivered.
    pub count: u64,
    /// The last loss, until a reload acknowledges it.
    pub(super) last_loss: Option<Fault>,
}
