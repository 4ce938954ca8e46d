//! A frame's body: the planes' method and the recipe, the remainder, and then the fields.

use super::assemble::Assembler;
use super::contents::Recipe;
use super::disassemble::{Disassembled, open};
use super::lower_layer;
use super::lzma::{self, Effort};
use super::number_stream::NumberStream;
use super::plane_map::{CheckedMap, Map};
use crate::v1::{
    ArrayPlanes, Bases, Body, EncoderOptions, Error, Frame, Result, WireMethod, ensure,
};

/// Room for a million rays. It bounds the memory that a forged recipe can take.
pub(super) const MOST_RECIPE_BYTES: usize = 4 << 20;

/// A file and a recipe for it, whose pieces are all known to pack again.
pub struct Draft<'a> {
    pub file: &'a [u8],
    pub recipe: Recipe,
    pub bases: Bases<&'a [u8]>,
    /// Another radar's volume would teach the model the wrong habits.
    pub is_same_radar: bool,
}

impl Draft<'_> {
    /// The recipe is checked as a decoder will check it. `limit` is for unpacked sizes.
    pub fn encode(
        mut self,
        method: WireMethod,
        limit: u64,
        encoder_options: &EncoderOptions,
    ) -> Result<Body<Vec<u8>>> {
        let mut stream = NumberStream::Writing(Vec::new());
        self.recipe.code(&mut stream)?;
        let spelt = stream.into_written();
        ensure(spelt.len() <= MOST_RECIPE_BYTES, "its recipe is too long")?;
        let recipe = &self.recipe;
        let checked_map = recipe.own_checked_map(self.file.len(), limit)?;
        let mut given = BaseInputs::read(recipe, &checked_map, self.bases, limit, encoder_options)?;
        let Disassembled {
            mut stack,
            remainder,
        } = open(
            self.file,
            checked_map,
            &recipe.fields,
            encoder_options.threads,
        )?;
        if !self.is_same_radar {
            // The model only asks whether this equals the reference's, which is empty.
            stack.layout.radar = b"another".to_vec();
        }

        let care = match method {
            WireMethod::LargeModel => Effort::Thorough,
            _ => Effort::Quick,
        };
        let earlier = std::mem::take(&mut given.remainder);
        let (fields, others) = side_by_side(
            || stack.encode(method, given.stacks, encoder_options),
            || [(&spelt, &[][..]), (&remainder, &earlier)].map(|(a, b)| lzma::pack(a, b, care)),
            encoder_options.threads,
        );
        let [spelt, remainder] = others;
        Ok(Body {
            headers: [&[method.number()], &spelt?[..]].concat(),
            junk: remainder?,
            fields: fields?,
        })
    }
}

/// The method that codes the planes of a frame of method 9.
pub fn inner_method(body: &Body<&[u8]>) -> Result<WireMethod> {
    let &number = body
        .headers
        .first()
        .ok_or(Error::Damaged("it has no recipe"))?;
    WireMethod::from_number(number).ok_or(Error::UnknownMethod(number))
}

/// Rebuilds the file and checks it against the frame's hash. `limit` is for unpacked sizes.
///
/// The caller has checked the frame's length, and that `bases` are those which it names.
pub fn decode(
    frame: &Frame,
    bases: Bases<&[u8]>,
    limit: u64,
    encoder_options: &EncoderOptions,
) -> Result<Vec<u8>> {
    let length = usize::try_from(frame.length).map_err(|_| Error::Damaged("it is too long"))?;
    let body = Body::parse(frame.body)?;
    let method = inner_method(&body)?;
    let mut recipe = Recipe::default();
    let spelt = lzma::unpack(&body.headers[1..], &[], MOST_RECIPE_BYTES)?;
    recipe.code(&mut NumberStream::Reading(&spelt))?;

    let checked_map = recipe.own_checked_map(length, limit)?;
    let of_frame = EncoderOptions {
        version: frame.version,
        ..*encoder_options
    };
    let given = BaseInputs::read(&recipe, &checked_map, bases, limit, &of_frame)?;
    let remainder = lzma::unpack(body.junk, &given.remainder, checked_map.remainder_bytes())?;
    ensure(
        remainder.len() == checked_map.remainder_bytes(),
        "its remainder is too short",
    )?;
    let stack = ArrayPlanes::decode(
        checked_map.layout.clone(),
        method,
        &body,
        given.stacks,
        encoder_options,
    )?;
    let closing = Assembler {
        checked_map: &checked_map,
        fields: &recipe.fields,
        rasters: &stack.rasters,
        remainder: &remainder,
    };
    frame.check(closing.file(length, encoder_options.threads)?)
}

impl Recipe {
    fn own_checked_map(&self, length: usize, limit: u64) -> Result<CheckedMap<'_>> {
        let checked_map = self.checked_map(&self.own, length, limit)?;
        let fields = &checked_map.layout.fields;
        for (place, field) in fields.iter().enumerate() {
            let is_new = fields[..place].iter().all(|it| it.name != field.name);
            ensure(
                is_new && !field.planes.is_empty(),
                "a field is empty or repeated",
            )?;
        }
        Ok(checked_map)
    }

    fn checked_map<'a>(&self, map: &'a Map, length: usize, limit: u64) -> Result<CheckedMap<'a>> {
        let size = map.unpacked_bytes(length)?;
        if size > limit {
            return Err(Error::Exceeds { size, limit });
        }
        let fields = self.fields.iter().map(|it| (it.name, it.numbering.cell));
        map.checked_map(length, &fields.collect::<Vec<_>>())
    }
}

/// What the bases give to both the encoder and the decoder.
#[derive(Default)]
struct BaseInputs {
    stacks: Bases<ArrayPlanes>,
    /// The bytes of the reference that lie in no plane.
    remainder: Vec<u8>,
}

impl BaseInputs {
    fn read(
        recipe: &Recipe,
        own: &CheckedMap,
        bases: Bases<&[u8]>,
        limit: u64,
        encoder_options: &EncoderOptions,
    ) -> Result<Self> {
        const UNNAMED: Error = Error::Damaged("its recipe needs a file that it does not name");
        let mut given = Self::default();
        if let Some(map) = &recipe.reference {
            let file = bases.reference.ok_or(UNNAMED)?;
            let checked_map = recipe.checked_map(map, file.len(), limit)?;
            let opened = open(file, checked_map, &recipe.fields, encoder_options.threads)?;
            given.stacks.reference = Some(opened.stack.without_empty_fields());
            given.remainder = opened.remainder;
        }
        if !recipe.links.is_empty() {
            let layer = bases.lower.or(bases.reference).ok_or(UNNAMED)?;
            let search = encoder_options.version.record_search();
            let stack = lower_layer::stack(layer, search, &recipe.links, own)?;
            given.stacks.lower = Some(stack.without_empty_fields());
        }
        Ok(given)
    }
}

/// Runs the second job on a thread of its own, if there is one to be had.
fn side_by_side<A, B: Send>(
    first: impl FnOnce() -> A,
    second: impl Fn() -> B + Sync,
    threads: usize,
) -> (A, B) {
    std::thread::scope(|scope| {
        let mut helper = None;
        if threads > 1 {
            helper = std::thread::Builder::new()
                .spawn_scoped(scope, &second)
                .ok();
        }
        let first = first();
        match helper.map(|helper| helper.join()) {
            Some(Ok(second)) => (first, second),
            Some(Err(panic)) => std::panic::resume_unwind(panic),
            None => (first, second()),
        }
    })
}
