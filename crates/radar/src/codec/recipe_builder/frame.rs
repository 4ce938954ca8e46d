//! Makes the frame of a file that holds arrays.

use uflink_frame::arrays::{Packing, Unpacker};
use uflink_frame::recipe::{Draft, Field, Map, Recipe};
use uflink_frame::v1::{self, Bases, Content, EncoderOptions, Frame, Source, WireMethod, digest};

use super::catalogue::Catalogue;
use super::fields::FieldChooser;
use super::layer_matching::links;
use super::survey::survey;
use super::{other_planes, radar_planes};
use crate::formats;
use crate::formats::array_based::{self, FileArrays};

/// With more than one part in this many outside its fields, a radar's frame may be beaten by bzip2.
const DOUBTFUL_SHARE: usize = 8;

pub(crate) struct FrameBuilder<'a> {
    pub source: &'a Source<'a>,
    /// The method for the planes.
    pub method: WireMethod,
    /// Whether to make a frame of method 10, and not of method 9.
    pub is_planned: bool,
    /// The limit on the file's size with its arrays unpacked.
    pub limit: u64,
    pub options: &'a EncoderOptions,
}

pub(crate) struct Coded {
    pub frame: Vec<u8>,
    pub surely_beats_bzip2: bool,
}

/// A file, and the fields that have been chosen for it.
struct Chosen<'a> {
    arrays: &'a FileArrays,
    catalogue: &'a Catalogue<'a>,
    unpacker: Unpacker<'a>,
    /// For each field, its place among the candidates.
    places: Vec<usize>,
    fields: Vec<Field>,
}

impl FrameBuilder<'_> {
    /// `None` if none of the file's arrays can be coded and packed again. The only error is a lack
    /// of memory.
    pub(crate) fn encode(&self, bases: Bases<&[u8]>) -> v1::Result<Option<Coded>> {
        let file = self.source.bytes;
        let Some(arrays) = &self.arrays_of(file) else {
            return Ok(None);
        };
        let mut catalogue = self.catalogue_of(arrays, file);
        let stored = catalogue.stored_blocks();
        let Ok(unpacked_bytes) = stored.unpacked_bytes(file.len()) else {
            return Ok(None);
        };
        let unpacker = Unpacker::new(file, unpacked_bytes);
        let threads = stored.threads_that_unpack(self.options)?;
        let surveys = survey(&mut catalogue, &unpacker, threads);
        let chooser = FieldChooser {
            catalogue: &catalogue,
            file_length: file.len(),
            method: self.method,
            is_planned: self.is_planned,
            threads,
        };
        let (places, fields): (Vec<_>, Vec<_>) = chooser.choose(surveys).into_iter().unzip();
        if fields.is_empty() {
            return Ok(None);
        }
        let chosen = Chosen {
            arrays,
            catalogue: &catalogue,
            unpacker,
            places,
            fields,
        };

        let mut offers = vec![Bases::default()];
        if self.method.uses_reference() && bases.reference.or(bases.lower).is_some() {
            // A reference can turn out to be damaged.
            offers.insert(0, bases);
        }
        for bases in offers {
            match self.seal(self.draft(&chosen, bases), arrays) {
                Ok(coded) => return Ok(Some(coded)),
                Err(error @ v1::Error::NeedsMemory(_)) => return Err(error),
                Err(_) => {}
            }
        }
        Ok(None)
    }

    fn arrays_of(&self, file: &[u8]) -> Option<FileArrays> {
        let mut arrays = array_based::all_arrays(file, self.limit)?;
        if !self.is_planned {
            arrays.others.clear();
        }
        Some(arrays)
    }

    fn catalogue_of<'a>(&self, arrays: &'a FileArrays, file: &[u8]) -> Catalogue<'a> {
        let mut catalogue = Catalogue::default();
        if let Some(inventory) = &arrays.inventory {
            radar_planes::add(inventory, &mut catalogue);
        }
        other_planes::add(&arrays.others, &mut catalogue);
        catalogue.fit_within(file.len(), self.limit);
        catalogue
    }

    /// Builds the recipe. It uses only those of the offered bases that help.
    fn draft<'a>(&self, chosen: &Chosen<'a>, offered: Bases<&'a [u8]>) -> Draft<'a> {
        let places = Vec::from_iter(chosen.places.iter().copied().map(Some));
        let mapped = chosen.catalogue.select(&places);
        let mut draft = Draft {
            unpacker: chosen.unpacker.clone(),
            recipe: Recipe::default(),
            bases: Bases::default(),
            is_same_radar: false,
        };
        let earlier = offered
            .reference
            .and_then(|it| self.reference_map(chosen, it));
        if let Some((map, is_same_radar)) = earlier {
            draft.recipe.reference = Some(map);
            draft.bases.reference = offered.reference;
            draft.is_same_radar = is_same_radar;
        }
        let layer = offered.lower.or(offered.reference);
        if let Some(layer) =
            layer.filter(|layer| self.method.is_learned() && formats::is_reduced(layer))
        {
            let search = self.options.version.record_search();
            draft.recipe.links = links(layer, search, &mapped, &chosen.fields);
        }
        if !draft.recipe.links.is_empty() {
            match draft.bases.reference {
                Some(_) => draft.bases.lower = layer,
                None => draft.bases.reference = layer,
            }
        }
        draft.recipe.is_planned = self.is_planned;
        draft.recipe.own = mapped.map;
        draft.recipe.fields.clone_from(&chosen.fields);
        draft
    }

    /// Where the reference has the chosen fields, and whether it is from the same radar.
    fn reference_map(&self, chosen: &Chosen, reference: &[u8]) -> Option<(Map, bool)> {
        let arrays = self.arrays_of(reference)?;
        let catalogue = self.catalogue_of(&arrays, reference);
        let candidates = chosen
            .places
            .iter()
            .map(|&it| &chosen.catalogue.candidates[it]);
        let places = Vec::from_iter(candidates.map(|it| catalogue.place_of(it)));
        let map = catalogue.select(&places).map;
        let radar = |arrays: &FileArrays| Some(arrays.inventory.as_ref()?.radar.clone());
        let is_same_radar = radar(&arrays) == radar(chosen.arrays);
        (!map.planes.is_empty()).then_some((map, is_same_radar))
    }

    fn seal(&self, draft: Draft, arrays: &FileArrays) -> v1::Result<Coded> {
        let digests = draft.bases.and_then(|bytes| Some(digest(bytes)));
        // Only a layer is searched for records.
        let mut layer = None;
        if !draft.recipe.links.is_empty() {
            layer = draft.bases.lower.or(draft.bases.reference);
        }
        let version = self.options.version.oldest_that_reads(Bases::only(layer));
        let method = draft.recipe.method();
        let deflated_bytes = deflated_bytes(&draft.recipe.own);
        let body = draft.encode(self.method, self.limit, self.options)?;
        let unmodelled_bytes = body.headers.len() + body.junk.len();
        let frame = Frame {
            version,
            method,
            content: Content::Volume,
            reduced: false,
            length: self.source.bytes.len() as u64,
            hash: self.source.hash,
            reference: digests.reference,
            lower: digests.lower,
            body: &[],
        }
        .around(body.into_bytes());
        let is_mostly_fields = DOUBTFUL_SHARE * unmodelled_bytes < frame.len();
        Ok(Coded {
            // Bzip2 takes little off what has been deflated.
            surely_beats_bzip2: is_mostly_fields
                && (arrays.inventory.is_some() || 4 * frame.len() < 3 * deflated_bytes),
            frame,
        })
    }
}

fn deflated_bytes(map: &Map) -> usize {
    let pieces = map.blocks.iter().flat_map(|block| &block.pieces);
    let deflated = pieces.filter(|piece| matches!(piece.packing, Packing::Deflate(1..)));
    deflated.map(|piece| piece.bytes.len()).sum()
}
