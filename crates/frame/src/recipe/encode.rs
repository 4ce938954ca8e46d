//! Making a frame's body: the planes' method and the recipe, the remainder, and then the fields.

use super::bases::OpenBases;
use super::contents::Recipe;
use super::disassemble::Disassembler;
use super::field_store::FieldStore;
use super::lzma::{self, Effort};
use super::memory;
use super::number_stream::NumberStream;
use super::part::{Part, Shared};
use super::serialization::MOST_RECIPE_BYTES;
use crate::arrays::Unpacker;
use crate::parallel::each_in_parallel;
use crate::v1::records::MISSING;
use crate::v1::{
    Bases, Body, EncoderOptions, FieldBody, MOST_PARTS, Result, WireMethod, WordLevels, ensure,
};

/// A body's fields have room for these, which only UF needs.
const UNUSED: WordLevels = WordLevels {
    blank: MISSING,
    scale: 0,
};

/// A file and a recipe for it, whose pieces are all known to pack again.
pub struct Draft<'a> {
    pub unpacker: Unpacker<'a>,
    pub recipe: Recipe,
    pub bases: Bases<&'a [u8]>,
    /// Another radar's volume would teach the model the wrong habits.
    pub is_same_radar: bool,
}

enum Task<'a> {
    Part(Part<'a>),
    /// It comes last, since by then most blocks have been unpacked and have left their shares.
    Remainder,
}

enum Output {
    Part(FieldBody<Vec<u8>>),
    Remainder(Vec<u8>),
}

impl Draft<'_> {
    /// The recipe is checked as a decoder will check it. `limit` is for unpacked sizes.
    pub fn encode(
        mut self,
        method: WireMethod,
        limit: u64,
        options: &EncoderOptions,
    ) -> Result<Body<Vec<u8>>> {
        let effort = match method {
            WireMethod::LargeModel => Effort::Thorough,
            _ => Effort::Quick,
        };
        let mut stream = NumberStream::Writing(Vec::new());
        self.recipe.code(&mut stream)?;
        let spelt = stream.into_written();
        ensure(spelt.len() <= MOST_RECIPE_BYTES, "its recipe is too long")?;
        let mut body = Body {
            headers: [&[method.number()], &lzma::pack(&spelt, &[], effort)?[..]].concat(),
            ..Body::default()
        };

        let recipe = &self.recipe;
        let checked_map = recipe.own_checked_map(self.unpacker.file.len(), limit)?;
        let bases = OpenBases::new(recipe, &checked_map, self.bases, limit, options.version)?;
        let threads = memory::threads_that_fit(recipe, &checked_map, &bases, options)?;
        let file = Disassembler::new(self.unpacker.clone(), checked_map, &recipe.fields);
        let shared = Shared {
            recipe,
            checked_map: &file.checked_map,
            bases: &bases,
            options,
        };
        let parts = Part::all(shared, FieldStore::reading(&file, &recipe.fields));
        ensure(parts.len() <= MOST_PARTS, "it has too many parts")?;
        let tasks = parts.into_iter().map(Task::Part).chain([Task::Remainder]);
        let outputs = each_in_parallel(tasks.collect(), threads, |task| match task {
            Task::Part(part) => Ok(Output::Part(FieldBody {
                name: part.own_field().name,
                reading: UNUSED,
                blanks: Vec::new(),
                streams: part.encode(self.is_same_radar)?,
            })),
            Task::Remainder => {
                let remainder = file.remainder(usize::MAX);
                lzma::pack(&remainder, &bases.earlier_remainder(), effort).map(Output::Remainder)
            }
        });
        file.check()?;
        bases.check()?;
        for output in outputs {
            match output? {
                Output::Part(field) => body.fields.push(field),
                Output::Remainder(packed) => body.junk = packed,
            }
        }
        Ok(body)
    }
}
