//! A filter from UF to smaller UF, with a bound on every kept gate's error.

mod profile;
mod rewrite;
mod rounding;
mod smoothing;
mod threshold;

pub(crate) use profile::Profile;
use profile::Smoothing;

use std::collections::BTreeMap;

use crate::uf::{FieldName, FieldRun, REDUCED_MARK, Record, Volume};
use rounding::Bins;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum ReduceError {
    #[error("only UF volumes can be reduced, and this is not one")]
    NotUf,
    #[error(
        "this volume is already reduced, and reducing it again would add to its error; start from the original"
    )]
    AlreadyReduced,
    #[error("the profile keeps none of this volume's tilts; list tilts that it has")]
    NothingKept,
}

/// One field of one ray, with `None` for each gate that is missing or removed.
struct Strip {
    record: usize,
    run: FieldRun,
    gates: Vec<Option<i32>>,
}

pub(crate) fn reduce(file: &[u8], profile: &Profile) -> Result<Vec<u8>, ReduceError> {
    let volume = Volume::parse(file).ok_or(ReduceError::NotUf)?;
    if volume.is_reduced() {
        return Err(ReduceError::AlreadyReduced);
    }
    let mut reduced = file.to_vec();
    threshold::remove_weak_gates(&volume, profile, &mut reduced);
    let thresholded = reduced.clone();
    let volume = Volume {
        bytes: &thresholded,
        spans: volume.spans,
    };
    let bins = Bins::of(&volume, profile);
    for sweep in volume.sweeps() {
        let mut planes = BTreeMap::<(FieldName, i16), Vec<Strip>>::new();
        for index in sweep {
            let record = volume.record(index);
            for run in record
                .fields()
                .into_iter()
                .filter(|run| profile.rule(run.name).max_error.in_words(record.scale(run)) > 0)
            {
                let gates = run
                    .words()
                    .map(|at| record.signed(at))
                    .map(|value| (!record.is_missing(value)).then_some(value.into()));
                planes
                    .entry((run.name, record.scale(&run)))
                    .or_default()
                    .push(Strip {
                        record: index,
                        run,
                        gates: gates.collect(),
                    });
            }
        }
        for ((name, scale), strips) in planes {
            let rule = profile.rule(name);
            let error = rule.max_error.in_words(scale);
            let round =
                |strip: &Strip| bins.round(volume.record(strip.record), &strip.run, &strip.gates);
            let mut values: Vec<Vec<i32>> = strips.iter().map(round).collect();
            let exact: Vec<&[Option<i32>]> = strips.iter().map(|strip| &strip.gates[..]).collect();
            smoothing::apply(rule.smoothing, &exact, &mut values, error);
            for (strip, values) in strips.iter().zip(values) {
                store(
                    volume.record(strip.record),
                    strip,
                    &values,
                    error,
                    &mut reduced[volume.spans[strip.record].bytes.clone()],
                );
            }
        }
    }
    let mut reduced = rewrite::drop_unwanted(
        Volume {
            bytes: &reduced,
            spans: volume.spans,
        },
        profile,
    )?;
    reduced.extend(REDUCED_MARK);
    Ok(reduced)
}

/// The one place that changes a kept gate. Whatever proposed a value, it is stored only
/// if it keeps the bound and the flag bit and cannot be read as missing.
fn store(record: Record, strip: &Strip, values: &[i32], error: i32, out: &mut [u8]) {
    let flag = i32::from(record.has_flag_bits(&strip.run));
    for ((position, exact), &value) in strip.run.words().zip(&strip.gates).zip(values) {
        let Some(exact) = *exact else { continue };
        let value = value & !flag | exact & flag;
        if let Ok(word) = i16::try_from(value)
            && (value - exact).abs() <= error
            && !record.is_missing(word)
        {
            record.put(out, position, word.cast_unsigned());
        }
    }
}
