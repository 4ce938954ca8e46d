//! netCDF's rules for packed, unsigned and missing values.

use std::ops::RangeInclusive;

use uflink_frame::arrays::{Cell, Number};

use crate::formats::array_based::groups::Attributes;
use crate::formats::array_based::moment::{Meaning, Scaling, key_of};

/// Also returns the type that the variable is to be read as, which may lack the stored one's sign.
pub(super) fn meaning(attributes: &Attributes, stored: Cell) -> (Cell, Meaning) {
    let mut cell = stored;
    if stored.number() == Number::Signed && attributes.keyword("_Unsigned") == "true" {
        cell = stored.without_sign();
    }
    let gain = attributes.number("scale_factor").unwrap_or(1.0);
    let offset = attributes.number("add_offset").unwrap_or(0.0);
    let mut meaning = Meaning::new(Scaling::Linear { gain, offset });

    let mut declared = attributes.numbers("missing_value").to_vec();
    if declared.is_empty() {
        declared.extend(attributes.number("missing_value"));
    }
    // The default of a signed type is an ordinary value once the sign is ignored.
    let default_fill = default_fill(stored).filter(|_| cell == stored);
    declared.extend(attributes.number("_FillValue").or(default_fill));
    for value in declared {
        // An unsigned variable's 255 may be declared as that, or as the -1 that is stored.
        if key_of(stored, value).or(key_of(cell, value)).is_some() {
            meaning.missing.push(cell.key(value));
        }
    }
    meaning.valid = valid_range(attributes, cell, gain, offset);
    (cell, meaning)
}

/// What netCDF fills an array with when nothing is declared. Every byte counts as a value.
fn default_fill(stored: Cell) -> Option<f64> {
    match (stored.number(), stored.bytes()) {
        (Number::Float, _) => Some(9.969_209_968_386_869e36),
        (Number::Signed, 2) => Some(-32_767.0),
        (Number::Signed, 4) => Some(-2_147_483_647.0),
        (Number::Unsigned, 2) => Some(65_535.0),
        (Number::Unsigned, 4) => Some(4_294_967_295.0),
        _ => None,
    }
}

/// The bounds, after gain and offset.
fn valid_range(attributes: &Attributes, cell: Cell, gain: f64, offset: f64) -> RangeInclusive<f64> {
    /// A bound that was stored as a 32-bit float may miss its value by this share.
    const PRECISION: f64 = 1e-6;
    let (is_float, least, greatest) = match *attributes.numbers("valid_range") {
        [least, greatest] => (
            attributes.is_float("valid_range"),
            Some(least),
            Some(greatest),
        ),
        _ => (
            attributes.is_float("valid_min") || attributes.is_float("valid_max"),
            attributes.number("valid_min"),
            attributes.number("valid_max"),
        ),
    };
    let mut bounds = [
        least.unwrap_or(f64::NEG_INFINITY),
        greatest.unwrap_or(f64::INFINITY),
    ];
    // Bounds have the stored type. Floats on a packed integer can only mean unpacked values.
    let is_packed = !is_float || cell.number() == Number::Float;
    if is_packed {
        let is_reversed = bounds[0] > bounds[1];
        if cell.number() == Number::Unsigned && bounds[1] < 0.0 && (is_reversed || least.is_none())
        {
            bounds[1] = cell.value(cell.key(bounds[1]));
        }
        bounds = bounds.map(|bound| gain * bound + offset);
        if gain < 0.0 {
            bounds.reverse();
        }
    }
    let slack = |bound: f64| {
        if is_float {
            PRECISION * bound.abs()
        } else {
            0.0
        }
    };
    let [least, greatest] = bounds;
    (least - slack(least)).max(f64::MIN)..=(greatest + slack(greatest)).min(f64::MAX)
}
