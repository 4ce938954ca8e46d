//! What a frame's bases give to both the encoder and the decoder.

use super::contents::Recipe;
use super::disassemble::Disassembler;
use super::lower_layer::LowerLayer;
use super::lzma;
use super::plane_map::CheckedMap;
use crate::arrays::Unpacker;
use crate::v1::{Bases, Error, Result, Version};

#[derive(Default)]
pub(super) struct OpenBases<'a> {
    pub reference: Option<Disassembler<'a>>,
    pub lower: Option<LowerLayer<'a>>,
}

impl<'a> OpenBases<'a> {
    pub(super) fn new(
        recipe: &'a Recipe,
        own: &CheckedMap,
        bases: Bases<&'a [u8]>,
        limit: u64,
        version: Version,
    ) -> Result<Self> {
        const UNNAMED: Error = Error::Damaged("its recipe needs a file that it does not name");
        let mut open = Self::default();
        if let Some(map) = &recipe.reference {
            let file = bases.reference.ok_or(UNNAMED)?;
            let checked_map = recipe.checked_map(map, file.len(), limit)?;
            let unpacker = Unpacker::keeping_nothing(file);
            open.reference = Some(Disassembler::new(unpacker, checked_map, &recipe.fields));
        }
        if !recipe.links.is_empty() {
            let layer = bases.lower.or(bases.reference).ok_or(UNNAMED)?;
            let search = version.record_search();
            open.lower = Some(LowerLayer::open(layer, search, &recipe.links, own)?);
        }
        Ok(open)
    }

    /// As much of the reference's remainder as the file's own can draw on.
    pub(super) fn earlier_remainder(&self) -> Vec<u8> {
        match &self.reference {
            Some(reference) => reference.remainder(lzma::LARGEST_WINDOW),
            None => Vec::new(),
        }
    }

    /// Fails if an array of the reference was needed, and did not unpack.
    pub(super) fn check(&self) -> Result<()> {
        self.reference.as_ref().map_or(Ok(()), Disassembler::check)
    }
}
