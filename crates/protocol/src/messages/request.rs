//! What a shore can ask a ship for, and what the ship says if it sends no file.

use serde::{Deserialize, Serialize};

use super::names::FileName;
use super::sequence::Sequence;

/// A ship is sent at most this many requests at a time, the oldest first.
pub const MOST_REQUESTS: usize = 16;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct RequestId(pub u64);

/// An open request, as the ship is told of it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Request {
    pub id: RequestId,
    pub subject: Subject,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Subject {
    /// The exact file that has this name ashore.
    Name(FileName),
    /// The ship answers with names.
    Period(Period),
}

/// Scan times, in seconds since 1970. Both ends count.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Period {
    pub from: i64,
    pub to: i64,
    /// Files before this one have been named already.
    pub first: Sequence,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Reply {
    Declined(Reason),
    /// These are to be asked for in its place: a period's files, or a wrapped file's own name.
    Found {
        names: Vec<FileName>,
        /// Where a period goes on, if its names did not all fit.
        rest: Option<Sequence>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[serde(rename_all = "kebab-case")]
pub enum Reason {
    /// Also for a file that is never sent, so that a shore cannot learn what else is aboard.
    #[error("the ship has no such file to send")]
    NotAboard,
    #[error("the ship has lost it")]
    Lost,
    #[error("the ship's catch-up leaves it alone; raise that aboard")]
    LeftAlone,
    #[error("it is larger than max-file-size, aboard or ashore; raise that")]
    TooLarge,
    #[error("the sender cannot read it")]
    Unreadable,
    #[error("the ship has no room to spool it; ask again when its queue is shorter")]
    NoRoom,
    #[error("it has just changed aboard; ask again")]
    Changed,
    #[error("the ship has only a reduced volume of that name")]
    OnlyReduced,
    #[error("it was dropped from the queue aboard")]
    Withdrawn,
}
