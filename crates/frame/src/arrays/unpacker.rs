//! Unpacking a file's blocks when they are needed.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::block::{Block, Unpacked};

/// A file that unpacks to no more than this is held whole. A larger one's blocks are unpacked
/// each time that they are needed, so that memory follows the largest of them.
const MOST_KEPT_BYTES: u64 = 48 << 20;

/// Where a block's first piece starts, and how many it has.
type BlockId = (usize, usize);
type Kept = Mutex<HashMap<BlockId, Arc<Unpacked>>>;

/// A clone shares what is kept.
#[derive(Clone)]
pub struct Unpacker<'a> {
    pub file: &'a [u8],
    kept: Option<Arc<Kept>>,
}

impl<'a> Unpacker<'a> {
    pub fn new(file: &'a [u8], unpacked_bytes: u64) -> Self {
        let kept = (unpacked_bytes <= MOST_KEPT_BYTES).then(Arc::default);
        Self { file, kept }
    }

    /// For blocks that a peer describes, which need not differ in their [`BlockId`].
    pub(crate) fn keeping_nothing(file: &'a [u8]) -> Self {
        Self { file, kept: None }
    }

    /// See [`Block::unpack`].
    pub fn unpack(&self, block: &Block) -> Option<Arc<Unpacked>> {
        if let Some((kept, id)) = self.kept.as_ref().zip(id_of(block))
            && let Some(unpacked) = kept.lock().unwrap_or_else(PoisonError::into_inner).get(&id)
        {
            return Some(unpacked.clone());
        }
        Some(self.keep(block, block.unpack(self.file)?))
    }

    /// See [`Block::prove_and_unpack`].
    pub fn prove_and_unpack(&self, block: &mut Block, threads: usize) -> Arc<Unpacked> {
        let unpacked = block.prove_and_unpack(self.file, threads);
        self.keep(block, unpacked)
    }

    fn keep(&self, block: &Block, unpacked: Unpacked) -> Arc<Unpacked> {
        let unpacked = Arc::new(unpacked);
        if let Some((kept, id)) = self.kept.as_ref().zip(id_of(block)) {
            let mut kept = kept.lock().unwrap_or_else(PoisonError::into_inner);
            kept.insert(id, unpacked.clone());
        }
        unpacked
    }
}

fn id_of(block: &Block) -> Option<BlockId> {
    Some((block.pieces.first()?.bytes.start, block.pieces.len()))
}
