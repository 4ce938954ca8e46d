//! What a field's variable measures.

use super::missing_values;
use crate::formats::array_based::groups::{Attributes, Content, Variable};
use crate::formats::array_based::inventory::{Inventory, Quantity};
use crate::formats::array_based::moment::{Moment, Scaling};
use crate::scan::FieldKind;

const LONGEST_TEXT: usize = 128;

/// What all of a field's sweeps have in common.
pub(super) fn field(variable: &Variable, inventory: &mut Inventory) -> Option<Moment> {
    let Content::Array(block, stored) = &variable.content else {
        return None;
    };
    let attributes = &variable.attributes;
    // Units may well have letters such as `°`, and go nowhere but into a layer's attributes.
    let text = |name| {
        let letters = attributes.text(name).unwrap_or_default().chars();
        Some(letters.take(LONGEST_TEXT).collect())
    };
    let quantity = Quantity {
        kind: kind(attributes),
        is_simulated: is_simulated(variable),
        is_linear_reflectivity: is_linear_reflectivity(attributes),
        units: text("units"),
        standard_name: text("standard_name"),
        ..Quantity::named(&variable.name)
    };

    let (cell, mut meaning) = missing_values::meaning(attributes, *stored);
    if quantity.is_linear_reflectivity
        && let Scaling::Linear { gain, offset } = meaning.scaling
    {
        meaning.scaling = Scaling::ToDecibels { gain, offset };
    }
    Some(Moment {
        quantity: inventory.quantity(quantity)?,
        block: inventory.add_block(block.clone())?,
        cell,
        spans: Vec::new(),
        ranges: None,
        meaning,
    })
}

fn kind(attributes: &Attributes) -> FieldKind {
    match attributes.keyword("standard_name") {
        name if name.contains("equivalent_reflectivity_factor") => FieldKind::Reflectivity,
        name if name.contains("radial_velocity") => FieldKind::Velocity,
        name if name.contains("spectrum_width") => FieldKind::Width,
        _ if attributes.0.contains_key("flag_meanings") => FieldKind::Category,
        _ => FieldKind::Other,
    }
}

/// Some files have a velocity that was worked out from a sounding or a model, to unfold the
/// measured one by.
fn is_simulated(variable: &Variable) -> bool {
    let name = variable.name.to_lowercase();
    let [long_name, standard_name] =
        ["long_name", "standard_name"].map(|it| variable.attributes.keyword(it));
    let description = format!("{name} {long_name} {standard_name}");
    let mut words = name.split(|letter: char| !letter.is_alphabetic());
    let is_marked = description.contains("simulated")
        || words.any(|word| matches!(word, "sim" | "simvel" | "vsim" | "model" | "sounding"));
    is_marked && description.contains("vel")
}

fn is_linear_reflectivity(attributes: &Attributes) -> bool {
    let mut units = attributes
        .keyword("units")
        .replace('⁶', "6")
        .replace('³', "3");
    units.retain(|letter| letter.is_ascii_alphanumeric());
    match units.as_str() {
        "mm6m3" | "mm6perm3" | "m3mm6" | "z" => true,
        "" => attributes
            .keyword("standard_name")
            .starts_with("linear_equivalent_reflectivity"),
        _ => false,
    }
}
