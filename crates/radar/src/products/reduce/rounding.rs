//! Rounding a field to as few values as its error bound allows.
//!
//! Bins are laid over the values that occur, not over a fixed grid. Data in steps of
//! 0.5 dB then get three values to a bin under a bound of 0.5 dB, where a grid gets two.

use std::collections::{BTreeMap, BTreeSet};

use super::rules::Rules;
use crate::scan::{FieldName, Gates, Scan};

/// Gates with equal keys share their bins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Key {
    name: FieldName,
    scale: i16,
    /// Low bits that are no part of the value.
    flag_bits: u8,
}

impl Key {
    fn of(gates: &Gates) -> Self {
        Self {
            name: gates.name,
            scale: gates.scale,
            flag_bits: gates.has_flag_bit.into(),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Bin {
    least: i32,
    /// The value that stands for the bin.
    middle: i32,
}

pub(super) struct Bins(BTreeMap<Key, Vec<Bin>>);

impl Bins {
    pub(super) fn of(scan: &Scan, rules: &Rules) -> Self {
        let mut errors = BTreeMap::new();
        let mut values = BTreeMap::<Key, BTreeSet<i32>>::new();
        // The key that each word was last added under. It spares most of the searches of a set.
        let mut last_keys = vec![None; 1 << i16::BITS];
        for gates in scan.gates() {
            let key = Key::of(gates);
            let error = rules.of(key.name).max_error.for_gates(gates);
            if error == 0 {
                continue;
            }
            errors.insert(key, error);
            let values = values.entry(key).or_default();
            for &word in gates.words.iter().filter(|&&word| !gates.is_missing(word)) {
                let last_key = &mut last_keys[usize::from(word.cast_unsigned())];
                if *last_key != Some(key) {
                    *last_key = Some(key);
                    values.insert(i32::from(word) >> key.flag_bits);
                }
            }
        }
        let mut bins = BTreeMap::new();
        for (key, values) in values {
            bins.insert(key, cover(&values, errors[&key] >> key.flag_bits));
        }
        Self(bins)
    }

    pub(super) fn for_gates(&self, gates: &Gates) -> Rounding<'_> {
        let key = Key::of(gates);
        Rounding {
            bins: self.0.get(&key).map_or(&[][..], Vec::as_slice),
            flag_bits: key.flag_bits,
        }
    }

    /// Each gate's rounded word. What it gives for a missing gate means nothing.
    pub(super) fn round(&self, gates: &Gates) -> Vec<i32> {
        let rounding = self.for_gates(gates);
        gates
            .words
            .iter()
            .map(|&word| rounding.round(word))
            .collect()
    }
}

/// The bins of one field at one scale.
pub(super) struct Rounding<'a> {
    bins: &'a [Bin],
    flag_bits: u8,
}

impl Rounding<'_> {
    pub(super) fn round(&self, word: i16) -> i32 {
        let value = i32::from(word) >> self.flag_bits;
        match self.bins.partition_point(|bin| bin.least <= value) {
            0 => word.into(),
            after => self.bins[after - 1].middle << self.flag_bits,
        }
    }
}

/// Works outwards from zero, so that successive volumes get much the same bins and
/// velocities stay unbiased.
fn cover(values: &BTreeSet<i32>, error: i32) -> Vec<Bin> {
    let ascending: Vec<i32> = values.iter().copied().collect();
    let is_signed = ascending.first().is_some_and(|&least| least < -error);
    if !is_signed {
        return cover_outwards(&ascending, error, 1);
    }
    let positive: Vec<i32> = values.range(error + 1..).copied().collect();
    let negative: Vec<i32> = values.range(..-error).rev().map(|value| -value).collect();
    let mut bins = vec![Bin {
        least: -error,
        middle: 0,
    }];
    bins.extend(cover_outwards(&positive, error, 1));
    bins.extend(cover_outwards(&negative, error, -1));
    bins.sort_unstable();
    bins
}

/// `values` ascend, and are the true ones times `sign`.
fn cover_outwards(mut values: &[i32], error: i32, sign: i32) -> Vec<Bin> {
    let mut bins = Vec::new();
    while let Some(&inner) = values.first() {
        let count = values.partition_point(|&value| value <= inner + 2 * error);
        let outer = values[count - 1];
        bins.push(Bin {
            least: (sign * inner).min(sign * outer),
            middle: sign * inner.midpoint(outer),
        });
        values = &values[count..];
    }
    bins
}
