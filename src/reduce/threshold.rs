//! Removing gates that are too weak to matter.

use super::Profile;
use crate::uf::{FieldName, FieldRun, Record, Volume, word};

/// Writes the missing value over weak gates in `out`, a copy of the volume.
pub(super) fn remove_weak_gates(volume: &Volume, profile: &Profile, out: &mut [u8]) {
    for ray in volume.sweeps().iter().flat_map(|sweep| volume.rays(sweep)) {
        let runs: Vec<(usize, FieldRun)> = ray
            .flat_map(|index| {
                volume
                    .record(index)
                    .fields()
                    .into_iter()
                    .map(move |run| (index, run))
            })
            .collect();
        // Of several reflectivities, the one that pictures use decides for the ray.
        let preference = |name: FieldName| {
            FieldName::REFLECTIVITY
                .iter()
                .position(|&other| other == name)
        };
        let masking = || {
            runs.iter()
                .filter(|(_, run)| profile.rule(run.name).masks_ray)
        };
        let preferred = masking().filter_map(|(_, run)| preference(run.name)).min();
        let masks: Vec<Mask> = masking()
            .filter(|(_, run)| preference(run.name).is_none_or(|place| Some(place) == preferred))
            .map(|(index, run)| Mask::of(volume.record(*index), run, profile))
            .collect();
        for (index, run) in &runs {
            let record = volume.record(*index);
            let own = Mask::of(record, run, profile);
            for (gate, position) in run
                .words()
                .enumerate()
                .filter(|&(_, position)| !record.is_missing(record.signed(position)))
            {
                let metres = own.first_gate_m + gate as i64 * own.spacing_m;
                if own.is_weak[gate] || masks.iter().any(|mask| mask.is_weak_at(metres)) {
                    record.put(
                        &mut out[volume.spans[*index].bytes.clone()],
                        position,
                        record.word(word::MISSING_VALUE),
                    );
                }
            }
        }
    }
}

struct Mask {
    first_gate_m: i64,
    spacing_m: i64,
    is_weak: Vec<bool>,
}

impl Mask {
    fn of(record: Record, run: &FieldRun, profile: &Profile) -> Self {
        let (first, spacing) = record.ranges(run);
        let (threshold, scale) = (
            profile.rule(run.name).threshold,
            f64::from(record.scale(run)),
        );
        let is_weak = |value: i16| {
            record.is_missing(value)
                || threshold.is_some_and(|threshold| f64::from(value) / scale < threshold)
        };
        Self {
            first_gate_m: first.into(),
            spacing_m: spacing.into(),
            is_weak: run.words().map(|at| is_weak(record.signed(at))).collect(),
        }
    }

    /// By the nearest gate. Nothing is known beyond this field's reach, so nothing is weak there.
    fn is_weak_at(&self, metres: i64) -> bool {
        let gate = (metres - self.first_gate_m + self.spacing_m / 2).div_euclid(self.spacing_m);
        usize::try_from(gate)
            .ok()
            .and_then(|gate| self.is_weak.get(gate))
            .is_some_and(|&weak| weak)
    }
}
