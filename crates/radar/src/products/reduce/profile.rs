//! What a reduction may change, and by how much.

use std::collections::BTreeMap;
use std::fmt;
use std::num::NonZeroUsize;

use serde::Deserialize;

use crate::scan::Gates;

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Profile {
    /// Sweeps to keep, counted from 1 at the lowest elevation. Repeated tilts count once.
    pub tilts: Option<Vec<NonZeroUsize>>,
    #[serde(default)]
    pub fields: BTreeMap<Selector, Rule>,
    #[serde(default)]
    pub other_fields: OtherFields,
    /// Whether a sweep keeps only its most suitable reflectivity, velocity and width.
    #[serde(skip)]
    pub keeps_one_of_a_kind: bool,
}

/// What becomes of a field that has no rule.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum OtherFields {
    #[default]
    Keep,
    Drop,
}

/// A field by its own name or its two letters, in capitals, or all fields of one kind.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "String")]
pub enum Selector {
    Named(String),
    Reflectivity,
    Velocity,
    Width,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Rule {
    pub max_error: MaxError,
    /// Gates below this physical value are removed.
    pub threshold: Option<f64>,
    /// Where this field is missing or below its threshold, remove the ray's other fields too.
    pub masks_ray: bool,
    pub drop: bool,
    pub smoothing: Smoothing,
}

/// In the field's physical units.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(try_from = "f64")]
pub struct MaxError(pub(super) f64);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Smoothing {
    #[default]
    None,
    Runs,
    Trends,
    Planes,
}

impl Profile {
    pub fn built_in(name: &str) -> Option<Self> {
        match name {
            "assimilation" => Some(Self::assimilation()),
            "essential" => Some(Self::essential()),
            _ => None,
        }
    }

    fn essential() -> Self {
        Self {
            other_fields: OtherFields::Drop,
            keeps_one_of_a_kind: true,
            ..Self::assimilation()
        }
    }

    pub fn assimilation() -> Self {
        let rounded = Rule::within(0.5);
        let fields = [
            (Selector::Reflectivity, rounded.masking_below(5.0)),
            (Selector::Velocity, rounded),
            (Selector::Width, rounded),
        ];
        Self {
            fields: fields.into(),
            ..Self::default()
        }
    }

    /// The values of a glance and a sketch.
    pub fn sketch() -> Self {
        let rounded = Rule::within(2.5);
        let fields = [
            (Selector::Reflectivity, rounded.masking_below(10.0)),
            (Selector::Velocity, rounded),
        ];
        Self {
            fields: fields.into(),
            ..Self::default()
        }
    }
}

impl Rule {
    fn within(error: f64) -> Self {
        Self {
            max_error: MaxError(error),
            ..Self::default()
        }
    }

    /// Every field of a ray is kept only where its reflectivity reaches this.
    fn masking_below(self, dbz: f64) -> Self {
        Self {
            threshold: Some(dbz),
            masks_ray: true,
            ..self
        }
    }
}

impl Selector {
    pub(super) fn named(name: &str) -> Self {
        Self::Named(name.to_uppercase())
    }
}

impl fmt::Display for Selector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Named(name) => name.fmt(f),
            Self::Reflectivity => f.pad("reflectivity"),
            Self::Velocity => f.pad("velocity"),
            Self::Width => f.pad("width"),
        }
    }
}

impl MaxError {
    /// The error in a field's own words, rounded down so that the bound holds.
    pub(super) fn for_gates(self, gates: &Gates) -> i32 {
        // Without this, 0.29 at a scale of 100 would come to 28.
        const ROUNDING: f64 = 1e-9;
        let words = self.0 * f64::from(gates.scale).abs() + ROUNDING;
        let spent = if gates.is_rounded { 0.5 } else { 0.0 };
        (words - spent).min(u16::MAX.into()) as i32
    }
}

impl TryFrom<f64> for MaxError {
    type Error = String;

    fn try_from(error: f64) -> Result<Self, String> {
        if error >= 0.0 && error.is_finite() {
            Ok(Self(error))
        } else {
            Err(format!(
                "{error} is not an error bound; write zero or more, like 0.5"
            ))
        }
    }
}

impl TryFrom<String> for Selector {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        match text.to_ascii_lowercase().as_str() {
            "reflectivity" => Ok(Self::Reflectivity),
            "velocity" => Ok(Self::Velocity),
            "width" => Ok(Self::Width),
            "" => Err("a field's name is empty; write one that `uflink inspect` shows".to_owned()),
            _ => Ok(Self::named(&text)),
        }
    }
}
