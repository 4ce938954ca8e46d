//! Every plane that a file has, of which a recipe's map takes some.

use uflink_frame::arrays::{Cell, Key};
use uflink_frame::recipe::{Map, Plane};
use uflink_frame::v1::records::FieldName;

use crate::formats::array_based::Moment;

#[derive(Default)]
pub(super) struct Catalogue<'a> {
    pub candidates: Vec<Candidate<'a>>,
    /// Its planes' fields are places among the candidates.
    pub map: Map,
    /// For each plane of a radar's field, what the inventory says of it.
    pub moments: Vec<Option<&'a Moment>>,
}

/// What could be a recipe's field.
pub(super) struct Candidate<'a> {
    pub name: FieldName,
    /// Empty for a radar's field.
    pub array_name: &'a str,
    pub cell: Cell,
    /// The keys that are declared to hold no value.
    pub missing: &'a [Key],
    /// Whether its cells are one long series, such as one for each ray, and no table.
    pub is_series: bool,
}

/// A map, and for each of its planes, what the inventory says of it.
pub(super) struct Mapped<'a> {
    pub map: Map,
    pub moments: Vec<Option<&'a Moment>>,
}

impl Candidate<'_> {
    pub(super) fn is_radar_field(&self) -> bool {
        self.array_name.is_empty()
    }

    fn is_same(&self, other: &Candidate) -> bool {
        (self.name, self.array_name, self.cell) == (other.name, other.array_name, other.cell)
    }
}

impl<'a> Catalogue<'a> {
    pub(super) fn place_of(&self, candidate: &Candidate) -> Option<usize> {
        self.candidates.iter().position(|it| it.is_same(candidate))
    }

    /// The candidate's place. It is added if it is new.
    pub(super) fn add_candidate(&mut self, candidate: Candidate<'a>) -> usize {
        self.place_of(&candidate).unwrap_or_else(|| {
            self.candidates.push(candidate);
            self.candidates.len() - 1
        })
    }

    pub(super) fn add_plane(&mut self, plane: Plane, moment: Option<&'a Moment>) {
        self.map.planes.push(plane);
        self.moments.push(moment);
    }

    /// Its planes, but for those of a block that has no pieces.
    pub(super) fn planes_of(&self, candidate: usize) -> impl Iterator<Item = &Plane> {
        let planes = self.map.planes.iter();
        planes.filter(move |plane| plane.field == candidate && self.is_stored(plane))
    }

    /// The blocks that have pieces, as a map with no planes.
    pub(super) fn stored_blocks(&self) -> Map {
        let blocks = self.map.blocks.iter().filter(|it| !it.pieces.is_empty());
        Map {
            blocks: blocks.cloned().collect(),
            ..Map::default()
        }
    }

    fn is_stored(&self, plane: &Plane) -> bool {
        !self.map.blocks[plane.block].pieces.is_empty()
    }

    /// Leaves blocks packed until the file fits within `limit` with the others unpacked. Those that
    /// grow least for their bytes are kept, since they have most to gain.
    pub(super) fn fit_within(&mut self, file_length: usize, limit: u64) {
        let mut blocks = Vec::new();
        for block in &mut self.map.blocks {
            let stored = block.stored_bytes();
            let unpacked = block.unpacked_bytes().unwrap_or(usize::MAX);
            blocks.push((
                unpacked / stored.max(1),
                unpacked.saturating_sub(stored),
                block,
            ));
        }
        blocks.sort_by_key(|&(factor, ..)| factor);
        let mut room = limit.saturating_sub(file_length as u64);
        for (_, growth, block) in blocks {
            let is_in_file = block.pieces.iter().all(|it| it.bytes.end <= file_length);
            match room.checked_sub(growth as u64) {
                Some(left) if is_in_file && !block.pieces.is_empty() => room = left,
                _ => block.pieces.clear(),
            }
        }
    }

    /// The map of a recipe whose fields are these candidates. A field may have none.
    pub(super) fn select(&self, fields: &[Option<usize>]) -> Mapped<'a> {
        let mut map = Map::default();
        let mut moments = Vec::new();
        let mut blocks = vec![None; self.map.blocks.len()];
        let mut sweeps = vec![None; self.map.sweeps.len()];
        for (plane, &moment) in self.map.planes.iter().zip(&self.moments) {
            let field = fields.iter().position(|&it| it == Some(plane.field));
            let Some(field) = field.filter(|_| self.is_stored(plane)) else {
                continue;
            };
            let block = *blocks[plane.block].get_or_insert_with(|| {
                map.blocks.push(self.map.blocks[plane.block].clone());
                map.blocks.len() - 1
            });
            let sweep = *sweeps[plane.sweep].get_or_insert_with(|| {
                map.sweeps.push(self.map.sweeps[plane.sweep].clone());
                map.sweeps.len() - 1
            });
            map.planes.push(Plane {
                field,
                block,
                sweep,
                ..plane.clone()
            });
            moments.push(moment);
        }
        Mapped { map, moments }
    }
}
