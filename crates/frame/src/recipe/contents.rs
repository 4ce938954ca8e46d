//! What a recipe holds.

use super::cell_levels::Numbering;
use super::conversion::Conversion;
use super::lower_layer::LayerLink;
use super::plane_map::{CheckedMap, Map};
use crate::v1::records::FieldName;
use crate::v1::{Error, Result, WireMethod, ensure};

/// The name of every array that is no radar's field.
pub const UNNAMED: FieldName = FieldName(*b"--");

#[derive(Default)]
pub struct Recipe {
    /// Whether it spells out each field's plan, as in method 10. In method 9, one method codes
    /// every field whole, and the learned model's own streams name the contexts.
    pub is_planned: bool,
    /// In the order in which they are coded.
    pub fields: Vec<Field>,
    pub own: Map,
    /// Its planes are read as the file's own fields are.
    pub reference: Option<Map>,
    /// To the planes of a UF layer of the same volume. That is the frame's lower layer, or if it
    /// has none, its reference.
    pub links: Vec<LayerLink>,
}

#[derive(Clone)]
pub struct Field {
    pub name: FieldName,
    pub numbering: Numbering,
    pub plan: Plan,
}

/// How a field is coded.
#[derive(Clone, Default)]
pub struct Plan {
    pub coder: FieldCoder,
    /// Up to two earlier fields that it is predicted from, the more telling first.
    pub contexts: Vec<usize>,
    /// From the first context's levels to the field's own.
    pub conversion: Option<Conversion>,
    /// The planes at which a new part starts, ascending. Parts are coded side by side.
    pub splits: Vec<usize>,
    /// Roughly how many gates in a hundred are valid. It only tells how much memory is needed.
    pub valid_percent: u8,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum FieldCoder {
    /// A method that codes the levels of planes.
    Levels(WireMethod),
    /// The coder in `cell_coder`, for copies of another field and for cells that have no levels.
    #[default]
    Cells,
}

impl Default for Field {
    fn default() -> Self {
        Self {
            name: UNNAMED,
            numbering: Numbering::default(),
            plan: Plan::default(),
        }
    }
}

impl Recipe {
    pub fn method(&self) -> WireMethod {
        if self.is_planned {
            WireMethod::PlannedRecipe
        } else {
            WireMethod::Recipe
        }
    }

    /// Checks the map of a file of this length. `limit` is for its size once unpacked.
    pub(super) fn own_checked_map(&self, length: usize, limit: u64) -> Result<CheckedMap<'_>> {
        let checked_map = self.checked_map(&self.own, length, limit)?;
        let fields = &checked_map.layout.fields;
        for (place, field) in fields.iter().enumerate() {
            let is_new = self.is_planned || fields[..place].iter().all(|it| it.name != field.name);
            ensure(
                is_new && !field.planes.is_empty(),
                "a field is empty or repeated",
            )?;
            let mut starts = vec![0];
            starts.extend(&self.fields[place].plan.splits);
            starts.push(field.planes.len());
            ensure(starts.is_sorted_by(|a, b| a < b), "a part has no planes")?;
        }
        Ok(checked_map)
    }

    pub(super) fn checked_map<'a>(
        &self,
        map: &'a Map,
        length: usize,
        limit: u64,
    ) -> Result<CheckedMap<'a>> {
        let size = map.unpacked_bytes(length)?;
        if size > limit {
            return Err(Error::Exceeds { size, limit });
        }
        let fields = self.fields.iter().map(|it| (it.name, it.numbering.cell));
        map.checked_map(length, &fields.collect::<Vec<_>>())
    }
}
