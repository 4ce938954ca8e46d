//! What a recipe holds.

use super::cell_levels::Numbering;
use super::lower_layer::LayerLink;
use super::plane_map::Map;
use crate::v1::records::FieldName;

#[derive(Default)]
pub struct Recipe {
    /// In the order in which they are coded.
    pub fields: Vec<Field>,
    pub own: Map,
    /// Its planes are read as the file's own fields are.
    pub reference: Option<Map>,
    /// To the planes of a UF layer of the same volume. That is the frame's lower layer, or if it
    /// has none, its reference.
    pub links: Vec<LayerLink>,
}

pub struct Field {
    pub name: FieldName,
    pub numbering: Numbering,
}

impl Default for Field {
    fn default() -> Self {
        Self {
            name: FieldName([0; 2]),
            numbering: Numbering::default(),
        }
    }
}
