//! Describes a file that has been judged complete. It must reach the spool, or be reported as lost.

use std::any::Any;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use uflink_protocol::FileName;
use uflink_protocol::messages::Sequence;

use super::listing::{FileStat, Stamp};

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct CompleteFile {
    pub name: FileName,
    pub sequence: Sequence,
    pub stamp: Stamp,
    /// `None` for a file that is taken again after a drop.
    pub inode: Option<u64>,
}

impl CompleteFile {
    /// Whether this file's content is certainly not in the one that has its name now.
    pub(super) fn is_replaced_by(&self, found: FileStat) -> bool {
        let is_another_file = self.inode.is_some_and(|inode| inode != found.inode);
        let is_shorter = found.stamp.length < self.stamp.length;
        !self.stamp.has_same_data(found.stamp) && (is_another_file || is_shorter)
    }
}

/// A file that a worker has opened, so that it outlasts its name. The core only keeps it and hands
/// it back, and it closes when the last copy is dropped.
#[derive(Clone)]
pub(crate) struct Handle(pub Arc<dyn Any + Send + Sync>);
