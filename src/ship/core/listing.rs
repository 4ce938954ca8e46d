//! What is known of the files in the watched folder.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::formats::wrapper;
use crate::link::FileName;
use crate::link::message::{Modified, Sequence};

/// Every regular file in the folder.
pub(crate) type Listing = BTreeMap<FileName, Stamp>;

/// Changes whenever a file's content may have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Stamp {
    pub modified: Modified,
    /// Unlike the time above, no program can set this one.
    pub changed: Modified,
    pub length: u64,
}

/// The last thing that a writer was seen to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Hint {
    Wrote,
    Closed,
    RenamedIn,
}

/// A file in the folder that has been given its place in the order.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Seen {
    pub stamp: Stamp,
    pub sequence: Sequence,
    pub is_taken: bool,
}

/// The name under which a wrapped volume is sent.
pub(crate) fn unwrapped_name(name: &FileName) -> FileName {
    let plain = wrapper::plain_name(name.as_bytes()).to_vec();
    plain.try_into().unwrap_or_else(|_| name.clone())
}
