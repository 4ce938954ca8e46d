//! Applying a profile to a scan: thresholds, then rounding and smoothing, then what is dropped.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;

use super::profile::{OtherFields, Profile, Smoothing};
use super::rounding::Bins;
use super::rules::Rules;
use super::{smoothing, threshold};
use crate::scan::{Defect, FieldName, Gates, SAME_TILT, Scan, Sweep};

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum ReduceError {
    #[error("only a radar's volumes can be reduced, and this is not one")]
    NoVolume,
    #[error("one of its arrays is damaged; check the radar's processor and its disk")]
    Damaged,
    #[error(transparent)]
    Defect(#[from] Defect),
    #[error("a reduced volume is written as UF, which cannot hold this one's rays")]
    BeyondUf,
    #[error(
        "this volume is already reduced, and reducing it again would add to its error; \
         start from the original"
    )]
    AlreadyReduced,
    #[error("the profile keeps none of this volume's tilts; list tilts that it has")]
    NothingKept,
    #[error("the profile keeps none of this volume's fields; name one that `uflink inspect` shows")]
    NoFieldKept,
    #[error("this volume has no reflectivity, which a glance and a sketch are made from")]
    NoReflectivity,
    #[error("the gates of this volume's lowest tilt fit no glance; use `sketch`")]
    NoGlance,
}

/// The fields of a sweep that the profile keeps, or masks others by. The rest need not be read.
pub(crate) fn fields_needed(profile: &Profile, scan: &Scan, sweep: &Sweep) -> Vec<FieldName> {
    if profile.keeps_one_of_a_kind {
        return one_of_each_kind(sweep);
    }
    let rules = Rules::new(profile, scan);
    let names = scan.fields.iter().map(|field| field.name);
    names
        .filter(|&name| !rules.of(name).drop || rules.of(name).masks_ray)
        .collect()
}

fn one_of_each_kind(sweep: &Sweep) -> Vec<FieldName> {
    let names = [sweep.reflectivity(), sweep.velocity(), sweep.width()];
    names.into_iter().flatten().collect()
}

pub(crate) fn reduce_scan(mut scan: Scan, profile: &Profile) -> Result<Scan, ReduceError> {
    if scan.is_reduced {
        return Err(ReduceError::AlreadyReduced);
    }
    scan.check()?;
    scan.is_reduced = true;
    let rules = Rules::new(profile, &scan);
    for sweep in &mut scan.sweeps {
        if profile.keeps_one_of_a_kind {
            *sweep = sweep.with_only(&one_of_each_kind(sweep));
        }
        for ray in &mut sweep.rays {
            threshold::remove_weak_gates(ray, &rules);
            ray.fields.retain(|gates| !rules.of(gates.name).drop);
        }
    }
    if profile.other_fields == OtherFields::Drop && scan.gates().next().is_none() {
        return Err(ReduceError::NoFieldKept);
    }
    let bins = Bins::of(&scan, &rules);
    if let Some(wanted) = &profile.tilts {
        keep_tilts(&mut scan.sweeps, wanted);
    }
    if scan.sweeps.is_empty() {
        return Err(ReduceError::NothingKept);
    }
    for sweep in &mut scan.sweeps {
        round_sweep(sweep, &bins, &rules);
    }
    note_bounds(&mut scan, profile);
    Ok(scan)
}

/// Records what the profile has done to each field, and forgets the fields that are gone.
pub(crate) fn note_bounds(scan: &mut Scan, profile: &Profile) {
    let rules = Rules::new(profile, scan);
    let mut roundings = BTreeMap::new();
    for gates in scan.gates() {
        let half_word = 0.5 / f64::from(gates.scale).abs();
        roundings.insert(gates.name, if gates.is_rounded { half_word } else { 0.0 });
    }
    scan.fields
        .retain(|field| roundings.contains_key(&field.name));
    for field in &mut scan.fields {
        let rule = rules.of(field.name);
        field.error_bound = Some(rule.max_error.0.max(roundings[&field.name]));
        field.threshold = rule.threshold;
    }
}

fn keep_tilts(sweeps: &mut Vec<Sweep>, wanted: &[NonZeroUsize]) {
    let mut tilts: Vec<f64> = sweeps.iter().map(|sweep| sweep.held_angle).collect();
    tilts.sort_by(f64::total_cmp);
    tilts.dedup_by(|higher, lower| *higher - *lower < SAME_TILT);
    sweeps.retain(|sweep| {
        let number = tilts.partition_point(|&tilt| tilt <= sweep.held_angle);
        wanted.iter().any(|wanted| wanted.get() == number)
    });
}

fn round_sweep(sweep: &mut Sweep, bins: &Bins, rules: &Rules) {
    // Smoothing compares neighbouring rays, which needs them at one scale.
    let mut planes = BTreeMap::<(FieldName, i16), Vec<&mut Gates>>::new();
    for gates in sweep.rays.iter_mut().flat_map(|ray| &mut ray.fields) {
        planes
            .entry((gates.name, gates.scale))
            .or_default()
            .push(gates);
    }
    for ((name, _), rays) in planes {
        let rule = rules.of(name);
        let error = rule.max_error.for_gates(rays[0]);
        if error == 0 {
            continue;
        }
        if rule.smoothing == Smoothing::None {
            for gates in rays {
                let rounding = bins.for_gates(gates);
                store(gates, |_, word| rounding.round(word), error);
            }
            continue;
        }
        let exact: Vec<Vec<Option<i32>>> = rays.iter().map(|gates| valid_words(gates)).collect();
        let mut proposed: Vec<Vec<i32>> = rays.iter().map(|gates| bins.round(gates)).collect();
        smoothing::apply(rule.smoothing, &exact, &mut proposed, error);
        for (gates, proposed) in rays.into_iter().zip(proposed) {
            store(gates, |gate, _| proposed[gate], error);
        }
    }
}

fn valid_words(gates: &Gates) -> Vec<Option<i32>> {
    let if_valid = |&word: &i16| {
        if gates.is_missing(word) {
            None
        } else {
            Some(word.into())
        }
    };
    gates.words.iter().map(if_valid).collect()
}

/// The one place that changes a kept gate. Whatever is proposed for a gate and its word is stored
/// only if it keeps the bound and the flag bit and cannot be read as missing.
fn store(gates: &mut Gates, propose: impl Fn(usize, i16) -> i32, error: i32) {
    let flag = i32::from(gates.has_flag_bit);
    for gate in 0..gates.words.len() {
        let original = gates.words[gate];
        if gates.is_missing(original) {
            continue;
        }
        let exact = i32::from(original);
        let value = (propose(gate, original) & !flag) | (exact & flag);
        if let Ok(word) = i16::try_from(value)
            && (value - exact).abs() <= error
            && !gates.is_missing(word)
        {
            gates.words[gate] = word;
        }
    }
}
