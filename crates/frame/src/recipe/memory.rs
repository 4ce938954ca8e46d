//! How much memory the work on a recipe takes, worked out before any of it is taken.

use super::bases::OpenBases;
use super::contents::Recipe;
use super::plane_map::{CheckedMap, Map};
use crate::v1::{EncoderOptions, Error, Level, Result};

/// A model's weights and tables, and LZMA2's window.
const BYTES_A_THREAD: u64 = 8 << 20;

/// As many of the threads as the working memory has room for.
pub(super) fn threads_that_fit(
    recipe: &Recipe,
    own: &CheckedMap,
    bases: &OpenBases,
    options: &EncoderOptions,
) -> Result<usize> {
    let mut need = Need::of(recipe, own);
    if let Some(reference) = &bases.reference {
        let more = Need::of(recipe, &reference.checked_map);
        need.shared += more.shared;
        need.each_thread += more.each_thread;
    }
    let each_thread = need.each_thread + BYTES_A_THREAD;
    let threads = options.working_memory.saturating_sub(need.shared) / each_thread;
    if threads == 0 {
        return Err(Error::NeedsMemory(need.shared + each_thread));
    }
    Ok(threads.min(options.threads as u64) as usize)
}

impl Map {
    /// As many of the threads as can each hold a block. `None` if not even one can.
    pub fn threads_that_unpack(&self, options: &EncoderOptions) -> Option<usize> {
        let threads = options.working_memory / (self.largest_block() + BYTES_A_THREAD);
        (threads > 0).then_some(threads.min(options.threads as u64) as usize)
    }

    /// The most bytes that a block takes while it is unpacked or packed.
    fn largest_block(&self) -> u64 {
        let each = self.blocks.iter();
        let sizes = each.map(|block| block.length() as u64 + block.chunk_bytes() as u64);
        sizes.max().unwrap_or(0)
    }
}

/// In bytes, at the most.
struct Need {
    shared: u64,
    each_thread: u64,
}

impl Need {
    fn of(recipe: &Recipe, checked_map: &CheckedMap) -> Self {
        let mut sizes = Vec::new();
        for (field, layout) in recipe.fields.iter().zip(&checked_map.layout.fields) {
            let gates: u64 = layout.planes.iter().map(|plane| plane.gates as u64).sum();
            let mut bytes = size_of::<Level>();
            if field.numbering.bins.is_some() {
                bytes += field.numbering.cell.bytes();
            }
            sizes.push(gates * bytes as u64);
        }
        let last_uses = last_uses(recipe, checked_map);
        let held_during = |field: usize| {
            let held = (0..field).filter(|&earlier| last_uses[earlier] >= field);
            held.map(|earlier| sizes[earlier]).sum()
        };
        let most_held: u64 = (0..sizes.len()).map(held_during).max().unwrap_or(0);

        // Beside its field, a thread holds either an array or two more sets of levels, which are
        // no larger: a converted context and a lower layer.
        let largest_field = sizes.iter().copied().max().unwrap_or(0);
        Self {
            shared: most_held + 2 * checked_map.remainder_bytes() as u64,
            each_thread: largest_field + checked_map.map.largest_block(),
        }
    }
}

/// For each field, the last one that has it as a context or shares a block with it.
fn last_uses(recipe: &Recipe, checked_map: &CheckedMap) -> Vec<usize> {
    let mut last_uses = Vec::from_iter(0..recipe.fields.len());
    for (place, field) in recipe.fields.iter().enumerate() {
        for &context in &field.plan.contexts {
            last_uses[context] = place;
        }
    }
    for contents in &checked_map.blocks {
        let planes = contents.planes.iter();
        let fields = planes.map(|&(plane, _)| checked_map.map.planes[plane].field);
        let last = fields.clone().max().unwrap_or(0);
        for field in fields {
            last_uses[field] = last_uses[field].max(last);
        }
    }
    last_uses
}
