//! What one ship has had published, so that nothing is published twice.
//!
//! A file is staged and synced, entered in the ledger, and only then renamed into the
//! inbox. After a crash, a staged file that the ledger lists is renamed and any other is
//! discarded, so a file appears once even if a consumer takes it at once.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use uflink_protocol::FileId;

/// About half a year of volumes.
const MOST_ENTRIES: u64 = 50_000;
/// Old entries are forgotten in batches of this many.
const BATCH: u64 = 1000;

/// A file's place in the order of publication.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct LedgerNumber(pub u64);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LedgerState {
    Unknown,
    /// In the ledger, and not yet in the inbox. The ship must not be told that it has arrived.
    Entered(LedgerNumber),
    Published,
}

pub(crate) struct Ledger {
    numbers: BTreeMap<FileId, LedgerNumber>,
    not_renamed: BTreeSet<FileId>,
    next: LedgerNumber,
}

impl Ledger {
    pub(crate) fn new(
        numbers: BTreeMap<FileId, LedgerNumber>,
        staged: impl Iterator<Item = FileId>,
    ) -> Self {
        let next = match numbers.values().max() {
            Some(last) => LedgerNumber(last.0.saturating_add(1)),
            None => LedgerNumber(0),
        };
        let not_renamed = staged.filter(|id| numbers.contains_key(id)).collect();
        Self {
            numbers,
            not_renamed,
            next,
        }
    }

    pub(crate) fn state_of(&self, id: FileId) -> LedgerState {
        match self.numbers.get(&id) {
            None => LedgerState::Unknown,
            Some(&number) if self.not_renamed.contains(&id) => LedgerState::Entered(number),
            Some(_) => LedgerState::Published,
        }
    }

    pub(crate) fn number(&self, id: FileId) -> Option<LedgerNumber> {
        self.numbers.get(&id).copied()
    }

    pub(crate) fn next_number(&self) -> LedgerNumber {
        self.next
    }

    /// Returns the oldest number that is kept, whenever older ones have been forgotten.
    pub(super) fn enter(&mut self, id: FileId) -> Option<LedgerNumber> {
        let number = self.next;
        self.numbers.insert(id, number);
        self.not_renamed.insert(id);
        self.next = LedgerNumber(number.0.saturating_add(1));
        if number.0 < MOST_ENTRIES || !number.0.is_multiple_of(BATCH) {
            return None;
        }
        let oldest = LedgerNumber(number.0 - MOST_ENTRIES + 1);
        self.numbers.retain(|_, number| *number >= oldest);
        Some(oldest)
    }

    pub(crate) fn rename(&mut self, id: FileId) {
        self.not_renamed.remove(&id);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn file(index: u64) -> FileId {
        FileId::of(&index.to_be_bytes())
    }

    #[test]
    fn after_a_crash_a_staged_file_counts_only_if_the_ledger_lists_it() {
        let listed = BTreeMap::from([(file(0), LedgerNumber(0)), (file(1), LedgerNumber(1))]);
        let staged = [file(1), file(2)];

        let ledger = Ledger::new(listed, staged.into_iter());

        assert_eq!(ledger.state_of(file(0)), LedgerState::Published);
        assert_eq!(
            ledger.state_of(file(1)),
            LedgerState::Entered(LedgerNumber(1))
        );
        assert_eq!(ledger.state_of(file(2)), LedgerState::Unknown);
        assert_eq!(ledger.next_number(), LedgerNumber(2));
    }

    #[test]
    fn it_remembers_the_last_fifty_thousand_files() {
        let mut ledger = Ledger::new(BTreeMap::new(), std::iter::empty());

        for index in 0..=52_000 {
            ledger.enter(file(index));
            ledger.rename(file(index));
        }

        assert_eq!(ledger.state_of(file(2000)), LedgerState::Unknown);
        assert_eq!(ledger.state_of(file(2001)), LedgerState::Published);
    }
}
