//! Reading the small variables that describe rays and sweeps.

use super::missing_values;
use crate::formats::array_based::groups::Group;

pub(super) struct Variables<'a> {
    pub root: &'a Group,
    pub file: &'a [u8],
}

impl Variables<'_> {
    /// In metres, degrees, hertz or metres a second, with NaN for a missing value. It is empty if
    /// the variable is absent or cannot be read.
    pub(super) fn numbers(&self, name: &str) -> Vec<f64> {
        let Some(variable) = self.root.variable(name) else {
            return Vec::new();
        };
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
        let variable = self.root.variable(name);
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
