//! Where a file stands in the queue.

use serde::{Deserialize, Serialize};

/// The nearest to being ashore is least.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum QueueState {
    Sending,
    First,
    Requested,
    Waiting,
    /// A shore has turned it away, and it will be tried again.
    Refused,
    /// It waits in the watched folder for room in the spool.
    Dropped,
}
