//! Rounding a field to as few values as its error bound allows.
//!
//! Bins are laid over the values that occur, not over a fixed grid. Data in steps of
//! 0.5 dB then get three values to a bin under a bound of 0.5 dB, where a grid gets two.

use std::collections::{BTreeMap, BTreeSet};

use super::Profile;
use crate::uf::{FieldName, FieldRun, Record, Volume};

/// A field's name, its scale, and whether its lowest bit is a flag.
type Key = (FieldName, i16, bool);

/// For each key, every bin's least value and the value that stands for the bin.
pub(super) struct Bins(BTreeMap<Key, Vec<(i32, i32)>>);

fn key(record: Record, run: &FieldRun) -> Key {
    (run.name, record.scale(run), record.has_flag_bits(run))
}

impl Bins {
    pub(super) fn of(volume: &Volume, profile: &Profile) -> Self {
        let mut values = BTreeMap::<Key, BTreeSet<i32>>::new();
        for record in volume.records() {
            for run in record
                .fields()
                .into_iter()
                .filter(|run| profile.rule(run.name).max_error.in_words(record.scale(run)) > 0)
            {
                let key = key(record, &run);
                let valid = run
                    .words()
                    .map(|at| record.signed(at))
                    .filter(|&value| !record.is_missing(value));
                values
                    .entry(key)
                    .or_default()
                    .extend(valid.map(|value| i32::from(value) >> u8::from(key.2)));
            }
        }
        let bins = values.into_iter().map(|(key, values)| {
            (
                key,
                cover(
                    &values,
                    profile.rule(key.0).max_error.in_words(key.1) >> u8::from(key.2),
                ),
            )
        });
        Self(bins.collect())
    }

    /// Each gate's rounded value; zero for a missing gate.
    pub(super) fn round(&self, record: Record, run: &FieldRun, gates: &[Option<i32>]) -> Vec<i32> {
        let key = key(record, run);
        let (bins, flag_bits) = (
            self.0.get(&key).map_or(&[][..], Vec::as_slice),
            u8::from(key.2),
        );
        let round = |value: i32| {
            let bin =
                bins[..bins.partition_point(|&(least, _)| least <= value >> flag_bits)].last();
            bin.map_or(value, |&(_, middle)| middle << flag_bits)
        };
        gates.iter().map(|gate| gate.map_or(0, round)).collect()
    }
}

/// Works outwards from zero, so that successive volumes get much the same bins and velocities stay unbiased.
fn cover(values: &BTreeSet<i32>, error: i32) -> Vec<(i32, i32)> {
    let is_signed = values.first().is_some_and(|&least| least < -error);
    let mut bins = if is_signed {
        vec![(-error, 0)]
    } else {
        Vec::new()
    };
    for side in [1, -1] {
        let outside = |&value: &i32| if is_signed { value > error } else { side == 1 };
        let mut outwards: Vec<i32> = values
            .iter()
            .map(|value| side * value)
            .filter(outside)
            .collect();
        outwards.sort_unstable();
        let mut rest = &outwards[..];
        while let Some(&inner) = rest.first() {
            let (bin, beyond) =
                rest.split_at(rest.partition_point(|&value| value <= inner + 2 * error));
            let outer = bin[bin.len() - 1];
            bins.push((
                (side * inner).min(side * outer),
                side * inner.midpoint(outer),
            ));
            rest = beyond;
        }
    }
    bins.sort_unstable();
    bins
}
