//! One field along one ray.

use fixedbitset::FixedBitSet;

use super::field::FieldName;

/// The word for a missing gate that is in use whatever a file declares.
pub(crate) const MISSING: i16 = i16::MIN;

/// Where evenly spaced gates lie along a ray.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ranges {
    /// To the middle of the gate.
    pub first_gate_m: f64,
    /// At least one.
    pub spacing_m: f64,
}

/// Values stay whole numbers, so that they can be stored again exactly.
#[derive(Clone, Debug)]
pub struct Gates {
    pub name: FieldName,
    pub ranges: Ranges,
    /// Words for each physical unit. Never zero.
    pub scale: i16,
    /// The word that this file uses for a missing gate, beside [`MISSING`].
    pub missing: i16,
    /// Whether the lowest bit of each word is a good/bad flag.
    pub has_flag_bit: bool,
    /// Whether the file's own values lie between words, so that each word is up to a half off.
    pub is_rounded: bool,
    pub words: Vec<i16>,
    /// The missing gates where the radar looked and found no echo, or one below a threshold.
    pub no_echo: FixedBitSet,
}

impl Ranges {
    /// `None` beyond what UF can say.
    pub(crate) fn new(first_gate_m: f64, spacing_m: f64) -> Option<Self> {
        const FARTHEST_M: f64 = 1e6;
        let is_credible =
            first_gate_m.abs() <= FARTHEST_M && (1.0..=u16::MAX.into()).contains(&spacing_m);
        if !is_credible {
            return None;
        }
        Some(Self {
            first_gate_m,
            spacing_m,
        })
    }

    /// In whole metres, as UF and the learned model have them.
    pub(crate) fn rounded(self) -> Self {
        Self {
            first_gate_m: self.first_gate_m.round(),
            spacing_m: self.spacing_m.round(),
        }
    }

    pub(crate) fn range_m(self, gate: usize) -> f64 {
        self.first_gate_m + gate as f64 * self.spacing_m
    }

    /// `None` before the first gate.
    pub(crate) fn nearest_gate(self, range_m: f64) -> Option<usize> {
        let gate = (range_m - self.first_gate_m) / self.spacing_m + 0.5;
        if gate < 0.0 {
            None
        } else {
            Some(gate as usize)
        }
    }
}

impl Gates {
    pub(crate) fn is_missing(&self, word: i16) -> bool {
        word == MISSING || word == self.missing
    }

    /// In physical units. `None` for a missing gate.
    pub fn value(&self, word: i16) -> Option<f64> {
        if self.is_missing(word) {
            return None;
        }
        Some(f64::from(word) / f64::from(self.scale))
    }

    pub fn values(&self) -> impl Iterator<Item = Option<f64>> {
        self.words.iter().map(|&word| self.value(word))
    }

    /// `None` beyond either end of the ray.
    pub(crate) fn nearest_gate(&self, range_m: f64) -> Option<usize> {
        let gate = self.ranges.nearest_gate(range_m);
        gate.filter(|&gate| gate < self.words.len())
    }

    /// The gate that lies nearest to one of another field's.
    #[inline]
    pub(crate) fn gate_beside(&self, other: Ranges, gate: usize) -> Option<usize> {
        if other == self.ranges {
            return Some(gate).filter(|&gate| gate < self.words.len());
        }
        self.nearest_gate(other.range_m(gate))
    }

    /// The same field with other gates, none of which is marked as having no echo.
    pub(crate) fn with_words(&self, words: Vec<i16>) -> Self {
        Self {
            words,
            no_echo: FixedBitSet::new(),
            ..*self
        }
    }

    pub(crate) fn mark_no_echo(&mut self, gate: usize) {
        self.no_echo.grow(self.words.len());
        self.no_echo.insert(gate);
    }

    /// Also after [`Self::forget_values`].
    pub(crate) fn count(&self) -> usize {
        self.words.len().max(self.no_echo.len())
    }

    /// Frees the words, and keeps how many gates there are and which have no echo.
    pub(super) fn forget_values(&mut self) {
        self.no_echo.grow(self.words.len());
        self.words = Vec::new();
    }

    pub(crate) fn last_valid_gate(&self) -> Option<usize> {
        self.words.iter().rposition(|&word| !self.is_missing(word))
    }
}
