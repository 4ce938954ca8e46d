//! One field of one sweep, as a file stores it.

use std::ops::RangeInclusive;

use uflink_frame::arrays::{Cell, Key, Span};

use crate::scan::Ranges;

#[derive(Clone)]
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
    pub meaning: Meaning,
}

/// What an array's stored numbers stand for.
#[derive(Clone)]
pub struct Meaning {
    /// The cells that are declared to hold no value.
    pub missing: Vec<Key>,
    /// The one of those that says that the radar looked, and found no echo.
    pub no_echo: Option<Key>,
    /// Any value outside these bounds is missing too. They apply after gain and offset.
    pub valid: RangeInclusive<f64>,
    pub scaling: Scaling,
}

/// How a stored number becomes a physical value.
#[derive(Clone)]
pub enum Scaling {
    Linear {
        gain: f64,
        offset: f64,
    },
    /// The gain and offset give reflectivity in mm⁶/m³, which is then turned into dBZ.
    ToDecibels {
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
        self.meaning.value(self.cell, key)
    }
}

impl Meaning {
    /// Every finite value is valid.
    pub(super) fn new(scaling: Scaling) -> Self {
        Self {
            missing: Vec::new(),
            no_echo: None,
            valid: f64::MIN..=f64::MAX,
            scaling,
        }
    }

    #[inline]
    pub(super) fn value(&self, cell: Cell, key: Key) -> Option<f64> {
        let value = self.valid_number(cell, key)?;
        match self.scaling {
            Scaling::ToDecibels { .. } if value > 0.0 => Some(10.0 * value.log10()),
            Scaling::ToDecibels { .. } => None,
            Scaling::Linear { .. } | Scaling::Table(_) => Some(value),
        }
    }

    pub(super) fn tells_no_echo(&self) -> bool {
        self.no_echo.is_some() || matches!(self.scaling, Scaling::ToDecibels { .. })
    }

    #[inline]
    pub(super) fn is_no_echo(&self, cell: Cell, key: Key) -> bool {
        match self.scaling {
            Scaling::ToDecibels { .. } => self.valid_number(cell, key).is_some_and(|z| z <= 0.0),
            Scaling::Linear { .. } | Scaling::Table(_) => self.no_echo == Some(key),
        }
    }

    #[inline]
    fn valid_number(&self, cell: Cell, key: Key) -> Option<f64> {
        if self.missing.contains(&key) {
            return None;
        }
        let value = match &self.scaling {
            Scaling::Linear { gain, offset } | Scaling::ToDecibels { gain, offset } => {
                gain * cell.value(key) + offset
            }
            Scaling::Table(values) => *values.get(usize::try_from(key).ok()?)?,
        };
        if self.valid.contains(&value) {
            Some(value)
        } else {
            None
        }
    }
}

/// The key of a declared value, if a cell can hold that value.
pub(super) fn key_of(cell: Cell, value: f64) -> Option<Key> {
    /// A float cell holds the value only to its own precision.
    const PRECISION: f64 = 1e-6;
    let key = cell.key(value);
    let fits = (cell.value(key) - value).abs() <= PRECISION * value.abs();
    if value.is_finite() && fits {
        Some(key)
    } else {
        None
    }
}
