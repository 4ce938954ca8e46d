//! The files that a ship has or has lost, and how a shore's copy of that list is kept the same.
//!
//! The ship sends changes, with the digest that the copy must then have. If it has another, the
//! shore answers with a digest for each page, and only the pages that differ are sent again. So
//! the ship stores nothing about the copy, and a cut or a lost disk on either side mends itself.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::names::FileName;
use super::sequence::Sequence;

/// A ship lists the files of its last this many sequence numbers, which is a week of volumes.
pub const MOST_LISTED: u64 = 2016;
const SEQUENCES_A_PAGE: u64 = 32;
/// A ship's list spans at most this many pages. Older pages, from before the ship lost its state,
/// are not compared.
const MOST_PAGES: usize = (MOST_LISTED / SEQUENCES_A_PAGE) as usize + 1;

/// Where a file stands aboard, for one shore.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum FileStatus {
    /// The file, or a finer layer of it, is still to be sent.
    Queued,
    /// The ship has the file, and will send no more of it unless the shore asks.
    Held,
    /// It left the spool for lack of room, and is to be taken again from the folder.
    Dropped,
    /// It cannot be read, or is too large.
    Unsent,
    Lost,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Entry {
    /// The name that the file has ashore.
    pub name: FileName,
    /// A volume's scan time, or else the modification time, in seconds since 1970.
    pub time: i64,
    pub is_volume: bool,
    #[serde(rename = "fate")]
    pub status: FileStatus,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Change {
    Add(Sequence, Entry),
    Set(Sequence, FileStatus),
    Remove(Sequence),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Page(u64);

impl Page {
    fn of(sequence: Sequence) -> Self {
        Self(sequence.0 / SEQUENCES_A_PAGE)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Digest([u8; 4]);

impl Digest {
    fn of(entries: &impl Serialize) -> Self {
        let hash = blake3::hash(&postcard::to_stdvec(entries).unwrap_or_default());
        Self(std::array::from_fn(|index| hash.as_bytes()[index]))
    }
}

pub type PageDigests = BTreeMap<Page, Digest>;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Update {
    /// If there is such a list, every other page is emptied first.
    pub kept_pages: Option<Vec<Page>>,
    pub changes: Vec<Change>,
    /// The digest of the whole catalogue, after these changes.
    pub digest: Digest,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Catalogue(pub BTreeMap<Sequence, Entry>);

impl Catalogue {
    pub fn digest(&self) -> Digest {
        Digest::of(self)
    }

    /// Keeps the newest entries.
    pub fn truncate(&mut self, most: usize) {
        while self.0.len() > most {
            self.0.pop_first();
        }
    }

    /// Returns the digests of its pages if it then differs from the ship's.
    pub fn update(&mut self, update: Update) -> Option<PageDigests> {
        if let Some(pages) = &update.kept_pages {
            self.keep(pages);
        }
        for change in update.changes {
            self.change(change);
        }
        self.truncate(MOST_LISTED as usize);
        if self.digest() == update.digest {
            return None;
        }
        let newest = self.page_digests().into_iter().rev().take(MOST_PAGES);
        Some(newest.collect())
    }

    fn change(&mut self, change: Change) {
        match change {
            Change::Add(sequence, entry) => drop(self.0.insert(sequence, entry)),
            Change::Set(sequence, status) => {
                if let Some(entry) = self.0.get_mut(&sequence) {
                    entry.status = status;
                }
            }
            Change::Remove(sequence) => drop(self.0.remove(&sequence)),
        }
    }

    fn keep(&mut self, pages: &[Page]) {
        self.0
            .retain(|&sequence, _| pages.contains(&Page::of(sequence)));
    }

    fn page_digests(&self) -> PageDigests {
        let mut pages = BTreeMap::<Page, Vec<_>>::new();
        for entry @ (&sequence, _) in &self.0 {
            pages.entry(Page::of(sequence)).or_default().push(entry);
        }
        let digests = pages
            .iter()
            .map(|(&page, entries)| (page, Digest::of(entries)));
        digests.collect()
    }

    /// Compares this catalogue with a copy's digests. Returns the entries of the pages that are
    /// equal, and the list of those pages.
    pub fn shared_with(&self, copy: &PageDigests) -> (Self, Vec<Page>) {
        let mut alike = self.page_digests();
        alike.retain(|page, digest| copy.get(page) == Some(digest));
        let pages: Vec<Page> = alike.into_keys().collect();
        let mut shared = self.clone();
        shared.keep(&pages);
        (shared, pages)
    }

    /// Makes about `bytes` worth of the changes that lead to `target`, and returns them.
    /// Removals come first, so that it never grows past its limit, and then the newest files.
    pub fn changes_towards(&mut self, target: &Self, bytes: usize) -> Vec<Change> {
        let gone = self.0.keys().filter(|key| !target.0.contains_key(key));
        let removals = gone.map(|&sequence| Change::Remove(sequence));
        let entries = target.0.iter().rev();
        let others = entries.filter_map(|(&sequence, entry)| self.change_to(sequence, entry));

        let mut changes = Vec::new();
        let mut length = 0;
        for change in removals.chain(others) {
            if length >= bytes {
                break;
            }
            length += postcard::to_stdvec(&change).map_or(0, |bytes| bytes.len());
            changes.push(change);
        }
        for change in &changes {
            self.change(change.clone());
        }
        changes
    }

    fn change_to(&self, sequence: Sequence, entry: &Entry) -> Option<Change> {
        let is_the_same_file = |own: &Entry| {
            own.name == entry.name && own.time == entry.time && own.is_volume == entry.is_volume
        };
        match self.0.get(&sequence) {
            Some(own) if own == entry => None,
            Some(own) if is_the_same_file(own) => Some(Change::Set(sequence, entry.status)),
            _ => Some(Change::Add(sequence, entry.clone())),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of_files(count: u64) -> Catalogue {
        let entry = |number: u64| Entry {
            name: format!("{number}.uf").into_bytes().try_into().unwrap(),
            time: number as i64,
            is_volume: true,
            status: FileStatus::Held,
        };
        let entries = (0..count).map(|number| (Sequence(number), entry(number)));
        Catalogue(entries.collect())
    }

    #[test]
    fn a_new_fate_is_sent_without_the_name() {
        let mut target = of_files(3);
        target.change(Change::Set(Sequence(1), FileStatus::Lost));

        let changes = of_files(3).changes_towards(&target, 1000);

        assert_eq!(changes, [Change::Set(Sequence(1), FileStatus::Lost)]);
    }

    #[test]
    fn a_copy_that_has_strayed_is_mended_by_the_pages_that_differ() {
        let aboard = of_files(200);
        let mut copy = of_files(300);
        copy.change(Change::Remove(Sequence(40)));
        let mut update = Update {
            kept_pages: None,
            changes: Vec::new(),
            digest: aboard.digest(),
        };

        let pages = copy.update(update.clone()).unwrap();
        let (mut told, kept_pages) = aboard.shared_with(&pages);
        update.kept_pages = Some(kept_pages);
        update.changes = told.changes_towards(&aboard, usize::MAX);

        // The page with the gap, and the last, which had too much.
        assert_eq!(update.changes.len(), 32 + 8);
        assert_eq!(copy.update(update), None);
        assert_eq!(copy, aboard);
    }
}
