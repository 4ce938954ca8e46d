//! What the survey of a candidate shows: its blank, its valid gates, and whether it is a copy.

use std::cmp::Reverse;

use uflink_frame::arrays::{Key, Packing};
use uflink_frame::recipe::{Field, Numbering, Plan};
use uflink_frame::v1::records::FieldKind;

use super::catalogue::{Candidate, Catalogue};
use super::cell_levels;
use super::histogram::Histogram;
use super::survey::Surveyed;

/// LZMA2 does as well on an array that is stored plainly, and changes less often than this.
const FEWEST_CHANGES: usize = 24;
/// Neither model pays on a field whose cells change less often than this.
const STEADY_GATES: usize = 200;

/// A candidate, and what the survey has found.
pub(super) struct Found<'a> {
    pub place: usize,
    pub candidate: &'a Candidate<'a>,
    pub surveyed: Surveyed,
    /// Whether the histogram is only of the sample, since the field has too many keys.
    pub is_sampled: bool,
    pub blank: Key,
    pub valid_gates: usize,
    pub valid_percent: u8,
}

impl<'a> Found<'a> {
    pub(super) fn new(place: usize, catalogue: &'a Catalogue, mut surveyed: Surveyed) -> Self {
        let candidate = &catalogue.candidates[place];
        let is_sampled = surveyed.histogram.is_overfull();
        if is_sampled {
            surveyed.histogram = Histogram::default();
            let rows = surveyed.rays.values().map(Vec::as_slice);
            surveyed.histogram.add(candidate.cell, rows, 1);
        }
        let histogram = &surveyed.histogram;
        let blank = cell_levels::blank(candidate, histogram);
        let valid_share = 1.0 - histogram.count(blank) as f64 / histogram.total().max(1) as f64;
        let spans = catalogue.planes_of(place).flat_map(|plane| &plane.spans);
        let gates: usize = spans.map(|span| span.gates).sum();
        Self {
            valid_gates: (valid_share * gates as f64).round() as usize,
            valid_percent: (100.0 * valid_share).ceil() as u8,
            place,
            candidate,
            surveyed,
            is_sampled,
            blank,
        }
    }

    pub(super) fn pays_for_its_place(&self, catalogue: &Catalogue) -> bool {
        let blocks = catalogue
            .planes_of(self.place)
            .map(|it| &catalogue.map.blocks[it.block]);
        let mut pieces = blocks.flat_map(|block| &block.pieces).peekable();
        if pieces.peek().is_none() {
            return false;
        }
        if self.candidate.is_radar_field() || pieces.any(|piece| piece.packing != Packing::Plain) {
            return true;
        }
        self.changes() >= FEWEST_CHANGES
    }

    /// How often a cell of the sample differs from the one before.
    fn changes(&self) -> usize {
        let width = self.candidate.cell.bytes();
        let cells = self
            .surveyed
            .rays
            .values()
            .flat_map(|ray| ray.chunks(width));
        cells
            .clone()
            .zip(cells.skip(1))
            .filter(|(a, b)| a != b)
            .count()
    }

    /// Whether most of its gates are valid, and yet hardly any differs from the one before.
    pub(super) fn is_steady(&self) -> bool {
        let histogram = &self.surveyed.histogram;
        let sample_bytes: usize = self.surveyed.rays.values().map(Vec::len).sum();
        2 * histogram.count(self.blank) < histogram.total()
            && STEADY_GATES * self.changes() * self.candidate.cell.bytes() < sample_bytes
    }

    /// Reflectivity leads, since it tells most about the rest. Within a kind, a cleaned field is
    /// cheap to code after the raw one, and the raw one is not cheap after it.
    pub(super) fn rank(&self) -> (u8, Reverse<usize>) {
        match self.candidate.name.kind() {
            _ if self.candidate.is_series => (5, Reverse(0)),
            _ if !self.candidate.is_radar_field() => (4, Reverse(0)),
            FieldKind::Reflectivity => (0, Reverse(self.valid_gates)),
            FieldKind::Velocity => (1, Reverse(self.valid_gates)),
            FieldKind::Width => (2, Reverse(0)),
            FieldKind::Other => (3, Reverse(0)),
        }
    }

    pub(super) fn field(&self, numbering: Numbering, plan: Plan) -> (usize, Field) {
        let field = Field {
            name: self.candidate.name,
            numbering,
            plan,
        };
        (self.place, field)
    }

    /// Whether its sample has valid gates, and each holds the same cell as the other's does.
    fn is_masked_copy_of(&self, other: &Self) -> bool {
        let cell = self.candidate.cell;
        if cell != other.candidate.cell {
            return false;
        }
        let blank = cell.to_bytes(self.blank);
        let mut has_valid_gate = false;
        for (id, own) in &self.surveyed.rays {
            let theirs = other.surveyed.rays.get(id).map_or(&[][..], Vec::as_slice);
            let mut theirs = theirs.chunks_exact(cell.bytes());
            for own in own.chunks_exact(cell.bytes()) {
                let is_same = theirs.next() == Some(own);
                if own != blank {
                    has_valid_gate = true;
                    if !is_same {
                        return false;
                    }
                }
            }
        }
        has_valid_gate
    }
}

/// For each field, the one of which it is a masked copy. An original is never a copy itself.
pub(super) fn originals_of(all: &[Found]) -> Vec<Option<usize>> {
    let mut fullest_first = Vec::from_iter(0..all.len());
    fullest_first.sort_by_key(|&field| Reverse(all[field].valid_gates));
    let mut originals = vec![None; all.len()];
    for (place, &field) in fullest_first.iter().enumerate() {
        let mut fuller = fullest_first[..place].iter().copied();
        originals[field] = fuller
            .find(|&other| originals[other].is_none() && all[field].is_masked_copy_of(&all[other]));
    }
    originals
}
