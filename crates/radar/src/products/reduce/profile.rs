//! What a reduction may change, and by how much.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::num::NonZeroUsize;

use serde::Deserialize;

use crate::scan::{FieldKind, FieldName, Gates, Scan};

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Profile {
    /// Sweeps to keep, counted from 1 at the lowest elevation. Repeated tilts count once.
    pub tilts: Option<Vec<NonZeroUsize>>,
    #[serde(default)]
    pub fields: BTreeMap<Selector, Rule>,
}

/// A field by its name in capitals, or all fields of one kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "String")]
pub enum Selector {
    Named(FieldName),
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
pub struct MaxError(f64);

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
            _ => None,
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
            tilts: None,
            fields: fields.into(),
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
            tilts: None,
            fields: fields.into(),
        }
    }

    /// A rule for the name wins over one for its kind. A field with neither stays exact.
    pub(super) fn rule(&self, name: FieldName) -> Rule {
        let for_name = self.fields.get(&Selector::Named(name.in_capitals()));
        let for_kind = Selector::kind_of(name).and_then(|kind| self.fields.get(&kind));
        let mut rule = for_name.or(for_kind).copied().unwrap_or_default();
        if name.in_capitals().kind() == FieldKind::Category {
            rule.max_error = MaxError(0.0);
        }
        rule
    }

    /// Says so if the profile has rules for fields that this scan lacks.
    ///
    /// Few radars have every kind of field, so a kind counts only if no rule matches at all.
    pub fn misfit(&self, scan: &Scan) -> Option<String> {
        let names: BTreeSet<FieldName> = scan.gates().map(|gates| gates.name).collect();
        let mut unmatched: Vec<Selector> = self.fields.keys().copied().collect();
        unmatched.retain(|selector| !names.iter().any(|&name| selector.matches(name)));
        if unmatched.len() < self.fields.len() {
            unmatched.retain(|selector| matches!(selector, Selector::Named(_)));
        }
        if unmatched.is_empty() {
            return None;
        }
        Some(format!(
            "the profile's rule for {} matches no field; this volume has {}",
            listed(unmatched),
            listed(names)
        ))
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

fn listed(items: impl IntoIterator<Item = impl fmt::Display>) -> String {
    let words: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    words.join(", ")
}

impl Selector {
    fn kind_of(name: FieldName) -> Option<Self> {
        match name.in_capitals().kind() {
            FieldKind::Reflectivity => Some(Self::Reflectivity),
            FieldKind::Velocity => Some(Self::Velocity),
            FieldKind::Width => Some(Self::Width),
            FieldKind::Category | FieldKind::Other => None,
        }
    }

    fn matches(self, name: FieldName) -> bool {
        self == Self::Named(name.in_capitals()) || Some(self) == Self::kind_of(name)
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
            _ => match text.parse::<FieldName>() {
                Ok(name) => Ok(Self::Named(name.in_capitals())),
                Err(error) => Err(format!("{error}, or reflectivity, velocity or width")),
            },
        }
    }
}
