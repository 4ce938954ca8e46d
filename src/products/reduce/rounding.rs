//! Rounding a field to as few values as its error bound allows.
//!
//! Bins are laid over the values that occur, not over a fixed grid. Data in steps of
//! 0.5 dB then get three values to a bin under a bound of 0.5 dB, where a grid gets two.

use std::collections::{BTreeMap, BTreeSet};

use super::profile::Profile;
use crate::radar::{FieldName, Gates, Scan};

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
    pub(super) fn of(scan: &Scan, profile: &Profile) -> Self {
        let error_of = |key: Key| profile.rule(key.name).max_error.in_words(key.scale);
        let mut values = BTreeMap::<Key, BTreeSet<i32>>::new();
        for gates in scan.gates() {
            let key = Key::of(gates);
            if error_of(key) > 0 {
                let valid = gates.words.iter().filter(|&&word| !gates.is_missing(word));
                values
                    .entry(key)
                    .or_default()
                    .extend(valid.map(|&word| i32::from(word) >> key.flag_bits));
            }
        }
        let mut bins = BTreeMap::new();
        for (key, values) in values {
            bins.insert(key, cover(&values, error_of(key) >> key.flag_bits));
        }
        Self(bins)
    }

    /// Each gate's rounded word. What it gives for a missing gate means nothing.
    pub(super) fn round(&self, gates: &Gates) -> Vec<i32> {
        let key = Key::of(gates);
        let bins = self.0.get(&key).map_or(&[][..], Vec::as_slice);
        let round = |&word: &i16| {
            let value = i32::from(word) >> key.flag_bits;
            match bins.partition_point(|bin| bin.least <= value) {
                0 => word.into(),
                after => bins[after - 1].middle << key.flag_bits,
            }
        };
        gates.words.iter().map(round).collect()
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
