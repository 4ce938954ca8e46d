//! Tells a file's first layer or piece from its later ones, so that it is counted once.

use std::collections::BTreeMap;

use uflink_protocol::messages::{Offer, Sequence};

/// Each block is 64 files, so this covers years.
const MOST_BLOCKS: usize = 8192;
const BLOCK: u64 = u64::BITS as u64;

#[derive(Default)]
pub(super) struct SeenFiles {
    /// One bit for each sequence number.
    blocks: BTreeMap<u64, u64>,
    newest_volume: Option<Sequence>,
}

impl SeenFiles {
    /// Returns whether nothing of this file has been delivered before.
    pub(super) fn insert(&mut self, offer: &Offer) -> bool {
        let sequence = offer.file.sequence;
        if offer.is_newest && offer.file.strategy.is_some() {
            // A ship that has lost its state numbers its files from the start again.
            if Some(sequence) < self.newest_volume {
                self.blocks.clear();
            }
            self.newest_volume = Some(sequence);
        }
        if self.blocks.len() >= MOST_BLOCKS {
            self.blocks.pop_first();
        }
        let block = self.blocks.entry(sequence.0 / BLOCK).or_default();
        let bit = 1 << (sequence.0 % BLOCK);
        let is_new = *block & bit == 0;
        *block |= bit;
        is_new
    }
}
