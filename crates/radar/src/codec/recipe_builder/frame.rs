//! Makes the frame of a file whose arrays a reader has listed.

use uflink_frame::arrays::Block;
use uflink_frame::recipe::{Draft, Recipe};
use uflink_frame::v1::{
    Bases, Content, Digest, EncoderOptions, Frame, Source, WireMethod, digest, in_parallel,
};

use super::layer_matching::links;
use super::{cell_levels, plane_map};
use crate::formats;
use crate::formats::array_based::{self, Inventory};

/// With more than one part in this many outside its planes, a frame may be beaten by bzip2.
const DOUBTFUL_SHARE: usize = 8;

pub(crate) struct Inventoried<'a> {
    file: &'a [u8],
    hash: Digest,
    inventory: Inventory,
    /// The limit on the file's size with its arrays unpacked.
    limit: u64,
}

pub(crate) struct Coded {
    pub frame: Vec<u8>,
    pub is_mostly_planes: bool,
}

impl<'a> Inventoried<'a> {
    /// `None` if the file has no arrays, or they would unpack to more than `limit`.
    pub(crate) fn new(source: &Source<'a>, limit: u64) -> Option<Self> {
        let inventory = array_based::inventory(source.bytes, limit).ok()?;
        Some(Self {
            file: source.bytes,
            hash: source.hash,
            inventory,
            limit,
        })
    }

    /// `None` if none of its arrays can be coded and packed again.
    pub(crate) fn encode(
        &self,
        method: WireMethod,
        bases: Bases<&[u8]>,
        encoder_options: &EncoderOptions,
    ) -> Option<Coded> {
        let blocks = self.proven_blocks(encoder_options.threads);
        let mut offers = vec![Bases::default()];
        if method.uses_reference() && bases.reference.or(bases.lower).is_some() {
            // A reference can turn out to be damaged.
            offers.insert(0, bases);
        }
        offers.into_iter().find_map(|bases| {
            let draft = self.draft(&blocks, method, bases, encoder_options)?;
            self.seal(draft, method, encoder_options)
        })
    }

    /// The inventory's blocks, without the pieces that would not pack to the same bytes again.
    fn proven_blocks(&self, threads: usize) -> Vec<Block> {
        let blocks = &self.inventory.blocks;
        let mut pieces = Vec::new();
        for block in blocks {
            pieces.extend(block.pieces.iter().map(|piece| (block, piece)));
        }
        let results = in_parallel(pieces.len(), threads, |index| {
            let (block, piece) = pieces[index];
            block.can_repack(piece, self.file)
        });
        let mut results = results.into_iter();
        let mut proven = blocks.clone();
        for block in &mut proven {
            block.pieces.retain(|_| results.next() == Some(true));
        }
        proven
    }

    /// Builds the recipe. It uses only those of the offered bases that help.
    fn draft<'b>(
        &'b self,
        blocks: &[Block],
        method: WireMethod,
        offered: Bases<&'b [u8]>,
        encoder_options: &EncoderOptions,
    ) -> Option<Draft<'b>> {
        let threads = encoder_options.threads;
        let fields = cell_levels::fields(&self.inventory, blocks, self.file, threads);
        let mapped = plane_map::map(&self.inventory, blocks, &fields);
        if mapped.map.planes.is_empty() {
            return None;
        }
        let mut draft = Draft {
            file: self.file,
            recipe: Recipe::default(),
            bases: Bases::default(),
            is_same_radar: false,
        };
        let earlier = offered
            .reference
            .and_then(|it| array_based::inventory(it, self.limit).ok());
        if let Some(earlier) = earlier {
            let map = plane_map::map(&earlier, &earlier.blocks, &fields).map;
            if !map.planes.is_empty() {
                draft.recipe.reference = Some(map);
                draft.bases.reference = offered.reference;
                draft.is_same_radar = earlier.radar == self.inventory.radar;
            }
        }
        let is_learned = matches!(method, WireMethod::LargeModel | WireMethod::SmallModel);
        let layer = offered.lower.or(offered.reference);
        if let Some(layer) = layer.filter(|layer| is_learned && formats::is_reduced(layer)) {
            let search = encoder_options.version.record_search();
            draft.recipe.links = links(layer, search, &mapped, &fields);
        }
        if !draft.recipe.links.is_empty() {
            match draft.bases.reference {
                Some(_) => draft.bases.lower = layer,
                None => draft.bases.reference = layer,
            }
        }
        draft.recipe.own = mapped.map;
        draft.recipe.fields = fields;
        Some(draft)
    }

    fn seal(
        &self,
        draft: Draft,
        method: WireMethod,
        encoder_options: &EncoderOptions,
    ) -> Option<Coded> {
        let digests = draft.bases.and_then(|bytes| Some(digest(bytes)));
        // Only a layer is searched for records.
        let mut layer = None;
        if !draft.recipe.links.is_empty() {
            layer = draft.bases.lower.or(draft.bases.reference);
        }
        let version = encoder_options
            .version
            .oldest_that_reads(Bases::only(layer));
        let body = draft.encode(method, self.limit, encoder_options).ok()?;
        let frame = Frame {
            version,
            method: WireMethod::Recipe,
            content: Content::Volume,
            reduced: false,
            length: self.file.len() as u64,
            hash: self.hash,
            reference: digests.reference,
            lower: digests.lower,
            body: &body.to_bytes(),
        }
        .to_bytes();
        Some(Coded {
            is_mostly_planes: DOUBTFUL_SHARE * (body.headers.len() + body.junk.len()) < frame.len(),
            frame,
        })
    }
}
