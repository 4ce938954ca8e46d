//! What a file does to the shore's copy of an earlier one of its name.

use serde::{Deserialize, Serialize};

use super::sequence::Sequence;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Placement {
    /// The copy stays, and the file gets a numbered name.
    #[default]
    Keep,
    Replace,
    /// The file is a log, and its frame holds only the piece from this place on.
    Append(LogPlace),
}

/// A log keeps its sequence number as it grows. A cut or a rewrite begins another log.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct LogPlace {
    /// The log that has the bytes before the offset. It is the file's own, unless the file is a
    /// renamed or copied log.
    pub log: Sequence,
    pub offset: u64,
}

impl LogPlace {
    pub fn start_of(log: Sequence) -> Self {
        Self { log, offset: 0 }
    }
}
