//! One field of one sweep, as a file stores it.

use uflink_frame::arrays::{Cell, Key, Span};

use crate::scan::Ranges;

pub struct Moment {
    /// Its place in the inventory's quantities.
    pub quantity: usize,
    /// Its place in the inventory's blocks.
    pub block: usize,
    pub cell: Cell,
    /// One for each ray of the sweep.
    pub spans: Vec<Span>,
    /// `None` if the gates are not evenly spaced. They are then coded, but not shown.
    pub ranges: Option<Ranges>,
    /// The cells that are declared to hold no measurement.
    pub missing: Vec<Key>,
    pub scaling: Scaling,
}

/// How a stored number becomes a physical value.
#[derive(Clone)]
pub enum Scaling {
    Linear {
        gain: f64,
        offset: f64,
    },
    /// The value of each byte.
    Table(Vec<f64>),
}

impl Moment {
    /// In physical units. `None` for a missing gate.
    #[inline]
    pub fn value(&self, key: Key) -> Option<f64> {
        if self.missing.contains(&key) {
            return None;
        }
        let value = match &self.scaling {
            Scaling::Linear { gain, offset } => gain * self.cell.value(key) + offset,
            Scaling::Table(values) => *values.get(usize::try_from(key).ok()?)?,
        };
        if value.is_finite() { Some(value) } else { None }
    }
}

/// The keys of those declared values that a cell can hold.
pub(super) fn missing_keys(cell: Cell, declared: impl IntoIterator<Item = f64>) -> Vec<Key> {
    /// A float cell holds the value only to its own precision.
    const PRECISION: f64 = 1e-6;
    let mut keys = Vec::new();
    for value in declared.into_iter().filter(|value| value.is_finite()) {
        let key = cell.key(value);
        if (cell.value(key) - value).abs() <= PRECISION * value.abs() {
            keys.push(key);
        }
    }
    keys
}
