//! How often each key of a field occurs.

use foldhash::HashMap;
use uflink_frame::arrays::{Cell, Key};
use uflink_frame::recipe::Numbering;

/// It stops counting once there are too many keys for a palette. What it holds then depends on
/// the order of the counting, so only that fact may be used.
#[derive(Default)]
pub(super) struct Histogram(HashMap<Key, usize>);

impl Histogram {
    /// Each cell of these rows counts `weight` times.
    pub(super) fn add<'a>(
        &mut self,
        cell: Cell,
        rows: impl Iterator<Item = &'a [u8]>,
        weight: usize,
    ) {
        let mut keys = Vec::new();
        if !Numbering::needs_palette(cell) {
            let mut counts = vec![0; cell.greatest_key() as usize + 1];
            for row in rows {
                cell.read(row, &mut Vec::new(), |key| counts[key as usize] += weight);
            }
            for (key, count) in (0..).zip(counts).filter(|&(_, count)| count > 0) {
                *self.0.entry(key).or_default() += count;
            }
            return;
        }
        for row in rows {
            if self.is_overfull() {
                return;
            }
            keys.clear();
            cell.read(row, &mut keys, |key| key);
            for run in keys.chunk_by(Key::eq) {
                *self.0.entry(run[0]).or_default() += weight * run.len();
            }
        }
    }

    pub(super) fn is_overfull(&self) -> bool {
        self.0.len() > Numbering::MOST_LEVELS + 1
    }

    pub(super) fn absorb(&mut self, other: Self) {
        if self.0.is_empty() {
            *self = other;
        } else if !self.is_overfull() {
            for (key, count) in other.0 {
                *self.0.entry(key).or_default() += count;
            }
        }
    }

    pub(super) fn count(&self, key: Key) -> usize {
        self.0.get(&key).copied().unwrap_or(0)
    }

    pub(super) fn total(&self) -> usize {
        self.0.values().sum()
    }

    /// Ascending.
    pub(super) fn keys(&self) -> Vec<Key> {
        let mut keys = Vec::from_iter(self.0.keys().copied());
        keys.sort_unstable();
        keys
    }
}
