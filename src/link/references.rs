//! Which delivered volumes stay available as references.
//!
//! Both sides apply the same rule, the shore with twice the room, so that it holds
//! whatever the ship may choose.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::digest::ContentHash;
use super::message::{Fidelity, FileInfo, Sequence, Strategy};

/// Previews kept for exact files that have not followed yet: three and a half days of them.
const MOST_PREVIEWS: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Reference {
    pub content: ContentHash,
    pub sequence: Sequence,
    pub strategy: Strategy,
    pub is_reduced: bool,
    /// A preview whose exact file is still to come.
    pub is_awaited: bool,
}

impl Reference {
    fn is_preview_of(&self, file: &FileInfo) -> bool {
        self.is_awaited && !file.is_reduced() && self.sequence == file.sequence
    }
}

/// In the order in which they were confirmed.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct References(Vec<Reference>);

impl FromIterator<Reference> for References {
    fn from_iter<I: IntoIterator<Item = Reference>>(references: I) -> Self {
        Self(references.into_iter().collect())
    }
}

impl References {
    pub(crate) const SHIP_ROOM: usize = 8;
    pub(crate) const SHORE_ROOM: usize = 2 * Self::SHIP_ROOM;

    /// Keeps the last `room` files, the newest of each of the last `room` strategies, and
    /// awaited previews.
    pub(crate) fn add(&mut self, file: &FileInfo, room: usize) {
        let Some(strategy) = file.strategy else {
            return;
        };
        self.remove(file.content);
        for reference in &mut self.0 {
            if reference.is_preview_of(file) {
                reference.is_awaited = false;
            }
        }
        self.0.push(Reference {
            content: file.content,
            sequence: file.sequence,
            strategy,
            is_reduced: file.is_reduced(),
            is_awaited: file.fidelity == Fidelity::Preview,
        });

        let newest = self.newest_of_each_strategy(room);
        let mut kept = Vec::new();
        for (age, reference) in self.0.iter().rev().enumerate() {
            let reach = if reference.is_awaited {
                MOST_PREVIEWS
            } else {
                room
            };
            if age < reach || newest.get(&reference.strategy) == Some(reference) {
                kept.push(*reference);
            }
        }
        kept.reverse();
        self.0 = kept;
    }

    /// Of the last `room` strategies to be confirmed. Backfill confirms older volumes later.
    fn newest_of_each_strategy(&self, room: usize) -> BTreeMap<Strategy, Reference> {
        let mut newest = BTreeMap::<Strategy, Reference>::new();
        for reference in self.0.iter().rev() {
            let is_better = match newest.get(&reference.strategy) {
                Some(so_far) => reference.sequence > so_far.sequence,
                None => newest.len() < room,
            };
            if is_better {
                newest.insert(reference.strategy, *reference);
            }
        }
        newest
    }

    /// Puts back those of these references that are no longer held, as the oldest.
    pub(crate) fn restore(&mut self, mut references: Vec<Reference>) {
        references.retain(|reference| !self.contains(reference.content));
        self.0.splice(..0, references);
    }

    pub(crate) fn remove(&mut self, content: ContentHash) {
        self.retain(|reference| reference.content != content);
    }

    pub(crate) fn retain(&mut self, is_kept: impl FnMut(&Reference) -> bool) {
        self.0.retain(is_kept);
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Reference> {
        self.0.iter()
    }

    pub(crate) fn contains(&self, content: ContentHash) -> bool {
        self.iter().any(|reference| reference.content == content)
    }

    /// The file's own preview, or else the nearest volume of its strategy, or else of any.
    pub(crate) fn choose(&self, file: &FileInfo) -> Option<ContentHash> {
        let strategy = file.strategy?;
        if let Some(preview) = self.iter().find(|reference| reference.is_preview_of(file)) {
            return Some(preview.content);
        }
        let alike = self
            .iter()
            .filter(|reference| reference.is_reduced == file.is_reduced());
        let nearest = alike.min_by_key(|reference| {
            let distance = reference.sequence.0.abs_diff(file.sequence.0);
            (reference.strategy != strategy, distance)
        })?;
        Some(nearest.content)
    }
}
