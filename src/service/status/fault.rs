//! Something that is wrong, for as long as it is.

use serde::{Deserialize, Serialize};
use uflink_protocol::time::Time;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Fault {
    /// Names the cause and the fix.
    pub message: String,
    /// When it was last seen, in seconds since 1970.
    pub wall: i64,
}

impl Fault {
    pub(crate) fn new(message: String, now: Time) -> Self {
        Self {
            message,
            wall: now.wall,
        }
    }

    /// Stands for `count` faults of one kind, of which this is one.
    pub(crate) fn among(&self, count: usize) -> Self {
        let mut fault = self.clone();
        if count > 1 {
            fault.message += &format!(" (and {} more)", count - 1);
        }
        fault
    }
}
