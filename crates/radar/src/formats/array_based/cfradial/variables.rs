//! Reading the small variables that describe rays and sweeps.

use super::missing_values;
use crate::formats::array_based::groups::{Group, Variable};

/// The variables that hold for the fields of one group. In CfRadial 1, that is the root.
pub(super) struct Variables<'a> {
    pub own: &'a Group,
    root: &'a Group,
    /// Where a variable is looked for, in this order.
    groups: Vec<&'a Group>,
    file: &'a [u8],
}

impl<'a> Variables<'a> {
    pub(super) fn new(own: &'a Group, root: &'a Group, file: &'a [u8]) -> Self {
        let mut groups = Vec::from_iter(own.groups.get("georeference"));
        groups.push(own);
        groups.extend(root.groups.get("radar_parameters"));
        groups.extend(root.groups.get("georeference_correction"));
        groups.push(root);
        groups.dedup_by(|a, b| std::ptr::eq(*a, *b));
        Self {
            own,
            root,
            groups,
            file,
        }
    }

    pub(super) fn variable(&self, name: &str) -> Option<&'a Variable> {
        self.groups.iter().find_map(|group| group.variable(name))
    }

    /// In metres, degrees, hertz or metres a second, with NaN for a missing value. It is empty if
    /// the variable is absent, cannot be read or has no value.
    pub(super) fn numbers(&self, name: &str) -> Vec<f64> {
        let variables = self.groups.iter().filter_map(|group| group.variable(name));
        let mut all = variables.map(|variable| self.numbers_of(variable));
        all.find(|numbers| numbers.iter().any(|it| !it.is_nan()))
            .unwrap_or_default()
    }

    pub(super) fn numbers_of(&self, variable: &Variable) -> Vec<f64> {
        let Some((mut numbers, stored)) = variable.numbers(self.file) else {
            return Vec::new();
        };
        let (cell, meaning) = missing_values::meaning(&variable.attributes, stored);
        let factor = to_usual_units(&variable.attributes.keyword("units"));
        for number in &mut numbers {
            let value = meaning.value(cell, cell.key(*number));
            *number = factor * value.unwrap_or(f64::NAN);
        }
        numbers
    }

    /// The first that is not missing.
    pub(super) fn number(&self, name: &str) -> Option<f64> {
        self.numbers(name).into_iter().find(|it| !it.is_nan())
    }

    /// A number or NaN for each ray. A variable of one number holds for all rays.
    pub(super) fn by_ray(&self, name: &str, rays: usize) -> Vec<f64> {
        let numbers = self.numbers(name);
        match numbers[..] {
            _ if numbers.len() == rays => numbers,
            [only] => vec![only; rays],
            _ => vec![f64::NAN; rays],
        }
    }

    pub(super) fn texts(&self, name: &str) -> Vec<String> {
        let variable = self.variable(name);
        variable
            .and_then(|it| it.texts(self.file))
            .unwrap_or_default()
    }

    /// Writers differ on whether a single text is a variable or a global attribute.
    pub(super) fn text(&self, name: &str) -> String {
        let attribute = self.root.attributes.text(name).map(str::to_owned);
        let text = self.texts(name).into_iter().next().or(attribute);
        text.unwrap_or_default().trim().to_owned()
    }
}

/// The factor that turns a value in these units into the ones that CfRadial prescribes.
pub(super) fn to_usual_units(units: &str) -> f64 {
    match units {
        "km" | "kilometer" | "kilometers" | "kilometre" | "kilometres" => 1000.0,
        "ft" | "foot" | "feet" => 0.3048,
        "rad" | "radian" | "radians" => 1f64.to_degrees(),
        "ghz" => 1e9,
        "mhz" => 1e6,
        "kt" | "kts" | "knot" | "knots" => 1852.0 / 3600.0,
        _ => 1.0,
    }
}
