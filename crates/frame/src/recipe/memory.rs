//! How much memory the work on a recipe takes, worked out before any of it is taken.

use super::bases::OpenBases;
use super::contents::Recipe;
use super::plane_map::{CheckedMap, Map};
use crate::arrays::Block;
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
        for (task, more) in need.tasks.iter_mut().zip(more.tasks) {
            *task += more;
        }
    }
    need.threads_that_fit(options)
}

impl Map {
    /// As many of the threads as can each hold a block.
    pub fn threads_that_unpack(&self, options: &EncoderOptions) -> Result<usize> {
        let need = Need {
            shared: 0,
            tasks: self.blocks.iter().map(bytes_to_pack).collect(),
        };
        need.threads_that_fit(options)
    }
}

/// The most bytes that a block takes while it is unpacked or packed.
fn bytes_to_pack(block: &Block) -> u64 {
    block.length() as u64 + block.chunk_bytes() as u64
}

/// In bytes.
struct Need {
    shared: u64,
    /// What a thread takes for each thing that it may work on.
    tasks: Vec<u64>,
}

impl Need {
    fn of(recipe: &Recipe, checked_map: &CheckedMap) -> Self {
        let mut sizes = Vec::new();
        let mut tasks = Vec::new();
        for (place, field) in recipe.fields.iter().enumerate() {
            let planes = &checked_map.layout.fields[place].planes;
            let gates: u64 = planes.iter().map(|plane| plane.gates as u64).sum();
            let mut size = gates * size_of::<Level>() as u64;
            if field.numbering.bins.is_some() {
                let valid_gates = gates * u64::from(field.plan.valid_percent) / 100;
                size += valid_gates * field.numbering.cell.bytes() as u64;
            }
            sizes.push(size);
            // Beside its field, a thread holds either an array or two more sets of levels, which
            // are no larger: a converted context and a lower layer.
            let planes = checked_map.planes_of[place].iter();
            let blocks =
                planes.map(|&it| &checked_map.map.blocks[checked_map.map.planes[it].block]);
            tasks.push(size + blocks.map(bytes_to_pack).max().unwrap_or(0));
        }
        let last_uses = last_uses(recipe, checked_map);
        let held_during = |field: usize| {
            let held = (0..field).filter(|&earlier| last_uses[earlier] >= field);
            held.map(|earlier| sizes[earlier]).sum()
        };
        let most_held: u64 = (0..sizes.len()).map(held_during).max().unwrap_or(0);
        Self {
            shared: most_held + 2 * checked_map.remainder_bytes() as u64,
            tasks,
        }
    }

    /// At worst, the threads work on the largest things all at once.
    fn threads_that_fit(mut self, options: &EncoderOptions) -> Result<usize> {
        self.tasks.sort_unstable_by(|a, b| b.cmp(a));
        let mut needed = self.shared;
        for thread in 0..options.threads {
            needed += self.tasks.get(thread).unwrap_or(&0) + BYTES_A_THREAD;
            match thread {
                _ if needed <= options.working_memory => {}
                0 => return Err(Error::NeedsMemory(needed)),
                _ => return Ok(thread),
            }
        }
        Ok(options.threads)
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
