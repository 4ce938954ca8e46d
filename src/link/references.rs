//! Which delivered volumes stay available as references.
//!
//! Both sides apply the same rule, the shore with twice the room, so that it holds
//! whatever the ship may choose.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::ContentHash;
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

/// In the order in which they were confirmed.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct References(Vec<Reference>);

impl References {
    pub(crate) const SHIP_ROOM: usize = 8;
    pub(crate) const SHORE_ROOM: usize = 16;

    /// Keeps the last `room` files, the newest of each of the last `room` strategies, and awaited previews.
    pub(crate) fn add(&mut self, file: &FileInfo, room: usize) {
        let Some(strategy) = file.strategy else {
            return;
        };
        let (is_reduced, is_awaited) = (
            file.fidelity != Fidelity::Exact,
            file.fidelity == Fidelity::Preview,
        );
        self.remove(file.content);
        for preview in self
            .0
            .iter_mut()
            .filter(|other| !is_reduced && other.sequence == file.sequence)
        {
            preview.is_awaited = false;
        }
        self.0.push(Reference {
            content: file.content,
            sequence: file.sequence,
            strategy,
            is_reduced,
            is_awaited,
        });
        let mut newest = BTreeMap::<Strategy, (Sequence, usize)>::new();
        for (index, reference) in self.0.iter().enumerate().rev() {
            if newest.len() < room || newest.contains_key(&reference.strategy) {
                let best = newest
                    .entry(reference.strategy)
                    .or_insert((reference.sequence, index));
                *best = (*best).max((reference.sequence, index));
            }
        }
        let count = self.0.len();
        let is_kept = |&(index, reference): &(usize, &Reference)| {
            let reach = if reference.is_awaited {
                MOST_PREVIEWS
            } else {
                room
            };
            index + reach >= count
                || newest
                    .get(&reference.strategy)
                    .is_some_and(|&(_, best)| best == index)
        };
        self.0 = self
            .0
            .iter()
            .enumerate()
            .filter(is_kept)
            .map(|(_, reference)| *reference)
            .collect();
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

    /// The file's own preview, or else the nearest volume of its strategy, or else the nearest of any.
    pub(crate) fn choose(&self, file: &FileInfo) -> Option<ContentHash> {
        let (strategy, is_reduced) = (file.strategy?, file.fidelity != Fidelity::Exact);
        let is_own_preview = |reference: &Reference| {
            !is_reduced && reference.is_awaited && reference.sequence == file.sequence
        };
        let suitable = self
            .iter()
            .filter(|reference| reference.is_reduced == is_reduced || is_own_preview(reference));
        let rank = |reference: &&Reference| {
            (
                !is_own_preview(reference),
                reference.strategy != strategy,
                reference.sequence.0.abs_diff(file.sequence.0),
            )
        };
        suitable.min_by_key(rank).map(|reference| reference.content)
    }
}
