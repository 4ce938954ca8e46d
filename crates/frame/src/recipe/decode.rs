//! Rebuilding a file from a frame's body.

use std::sync::Arc;

use super::assemble::{Assembler, PendingBlock};
use super::bases::OpenBases;
use super::contents::{FieldCoder, Recipe};
use super::field_store::FieldStore;
use super::number_stream::NumberStream;
use super::part::{Part, Shared};
use super::serialization::MOST_RECIPE_BYTES;
use super::{lzma, memory};
use crate::parallel::each_in_parallel;
use crate::v1::{
    Bases, Body, EncoderOptions, Error, FieldPlan, Frame, Result, Streams, WireMethod, ensure,
};

const OTHER_FIELDS: &str = "its fields are not those of its recipe";

/// The method that codes a frame's planes. In method 10, a field's plan may name another.
pub fn inner_method(body: &Body<&[u8]>) -> Result<WireMethod> {
    let &number = body
        .headers
        .first()
        .ok_or(Error::Damaged("it has no recipe"))?;
    WireMethod::from_number(number).ok_or(Error::UnknownMethod(number))
}

/// A part to decode, if any, and the blocks that wait for it.
struct Task<'a> {
    part: Option<(Part<'a>, &'a Streams<&'a [u8]>)>,
    blocks: Vec<Arc<PendingBlock<'a>>>,
}

/// Rebuilds the file and checks it against the frame's hash. `limit` is for unpacked sizes.
///
/// The caller has checked the frame's length, and that `bases` are those which it names.
pub fn decode(
    frame: &Frame,
    bases: Bases<&[u8]>,
    limit: u64,
    options: &EncoderOptions,
) -> Result<Vec<u8>> {
    let length = usize::try_from(frame.length).map_err(|_| Error::Damaged("it is too long"))?;
    let body = Body::parse(frame)?;
    let recipe = &read_recipe(frame, &body)?;
    let checked_map = &recipe.own_checked_map(length, limit)?;
    let bases = &OpenBases::new(recipe, checked_map, bases, limit, frame.version)?;
    let threads = memory::threads_that_fit(recipe, checked_map, bases, options)?;
    let remainder_bytes = checked_map.remainder_bytes();
    let remainder = lzma::unpack(body.junk, &bases.earlier_remainder(), remainder_bytes)?;
    ensure(
        remainder.len() == remainder_bytes,
        "its remainder is too short",
    )?;

    let assembler = Assembler::new(checked_map, &remainder, length, threads);
    let shared = Shared {
        recipe,
        checked_map,
        bases,
        options,
    };
    let outcomes = each_in_parallel(tasks(shared, &body)?, threads, |task| {
        if let Some((part, streams)) = task.part {
            part.decode(streams)?;
        }
        // A block is packed by the last task that it has waited for.
        let mut finished = task.blocks.into_iter().filter_map(Arc::into_inner);
        finished.try_for_each(|block| assembler.pack(block))
    });
    bases.check()?;
    outcomes.into_iter().collect::<Result<()>>()?;
    frame.check(assembler.into_file())
}

fn read_recipe(frame: &Frame, body: &Body<&[u8]>) -> Result<Recipe> {
    let method = inner_method(body)?;
    let mut recipe = Recipe {
        is_planned: frame.method == WireMethod::PlannedRecipe,
        ..Recipe::default()
    };
    let spelt = lzma::unpack(&body.headers[1..], &[], MOST_RECIPE_BYTES)?;
    recipe.code(&mut NumberStream::Reading(&spelt))?;
    if recipe.is_planned {
        return Ok(recipe);
    }
    for (place, (field, coded)) in recipe.fields.iter_mut().zip(&body.fields).enumerate() {
        field.plan.coder = FieldCoder::Levels(method);
        if method.is_learned() {
            field.plan.contexts = FieldPlan::siblings_in(coded.streams.tables, place)?;
        }
    }
    Ok(recipe)
}

fn tasks<'a>(shared: Shared<'a>, body: &'a Body<&'a [u8]>) -> Result<Vec<Task<'a>>> {
    let checked_map = shared.checked_map;
    let stores = FieldStore::empty(checked_map, &shared.recipe.fields);
    let pending = |block| Arc::new(PendingBlock::new(block, checked_map, &stores));
    let blocks = Vec::from_iter((0..checked_map.blocks.len()).map(pending));
    let parts = Part::all(shared, stores);
    let names = parts.iter().map(|part| part.own_field().name);
    ensure(names.eq(body.fields.iter().map(|it| it.name)), OTHER_FIELDS)?;

    let mut tasks = Vec::new();
    for (part, coded) in parts.into_iter().zip(&body.fields) {
        let planes = part.mapped_planes().iter();
        let own = planes.map(|&plane| blocks[checked_map.map.planes[plane].block].clone());
        tasks.push(Task {
            blocks: own.collect(),
            part: Some((part, &coded.streams)),
        });
    }
    for (block, contents) in blocks.into_iter().zip(&checked_map.blocks) {
        if contents.planes.is_empty() {
            tasks.push(Task {
                part: None,
                blocks: vec![block],
            });
        }
    }
    Ok(tasks)
}
