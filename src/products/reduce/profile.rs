//! What a reduction may change, and by how much.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;

use serde::Deserialize;

use crate::radar::{FieldKind, FieldName};

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Profile {
    /// Sweeps to keep, counted from 1 at the lowest elevation. Repeated tilts count once.
    pub tilts: Option<Vec<NonZeroUsize>>,
    #[serde(default)]
    pub fields: BTreeMap<Selector, Rule>,
}

/// A field by its name, or all fields of one kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "String")]
pub(crate) enum Selector {
    Named(FieldName),
    Reflectivity,
    Velocity,
    Width,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Rule {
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
pub(crate) struct MaxError(f64);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Smoothing {
    #[default]
    None,
    Runs,
    Trends,
    Planes,
}

impl Profile {
    pub(crate) fn built_in(name: &str) -> Option<Self> {
        match name {
            "assimilation" => Some(Self::assimilation()),
            _ => None,
        }
    }

    pub(crate) fn assimilation() -> Self {
        let rounded = Rule {
            max_error: MaxError(0.5),
            ..Rule::default()
        };
        let reflectivity = Rule {
            threshold: Some(5.0),
            masks_ray: true,
            ..rounded
        };
        let fields = [
            (Selector::Reflectivity, reflectivity),
            (Selector::Velocity, rounded),
            (Selector::Width, rounded),
        ];
        Self {
            tilts: None,
            fields: fields.into(),
        }
    }

    /// A rule for the name wins over one for its kind. A field with neither stays exact.
    pub(crate) fn rule(&self, name: FieldName) -> Rule {
        let for_kind = match name.kind() {
            FieldKind::Reflectivity => self.fields.get(&Selector::Reflectivity),
            FieldKind::Velocity => self.fields.get(&Selector::Velocity),
            FieldKind::Width => self.fields.get(&Selector::Width),
            FieldKind::Category | FieldKind::Other => None,
        };
        let for_name = self.fields.get(&Selector::Named(name));
        let mut rule = for_name.or(for_kind).copied().unwrap_or_default();
        if name.kind() == FieldKind::Category {
            rule.max_error = MaxError(0.0);
        }
        rule
    }
}

impl MaxError {
    /// The error in a field's own words, rounded down so that the bound holds.
    pub(crate) fn in_words(self, scale: i16) -> i32 {
        // Without this, 0.29 at a scale of 100 would come to 28.
        const ROUNDING: f64 = 1e-9;
        let words = self.0 * f64::from(scale).abs() + ROUNDING;
        words.min(u16::MAX.into()) as i32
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
        match text.as_str() {
            "reflectivity" => Ok(Self::Reflectivity),
            "velocity" => Ok(Self::Velocity),
            "width" => Ok(Self::Width),
            name => name
                .parse()
                .map(Self::Named)
                .map_err(|error| format!("{error}, or reflectivity, velocity or width")),
        }
    }
}
