//! Removing gates that are too weak to matter.

use super::rules::Rules;
use crate::scan::{Gates, Ray};

pub(super) fn remove_weak_gates(ray: &mut Ray, rules: &Rules) {
    for gates in &mut ray.fields {
        if let Some(threshold) = rules.of(gates.name).threshold {
            remove_below(gates, threshold, rules.measures_echo(gates.name));
        }
    }
    for mask in masks(ray, rules) {
        remove_where_missing(ray, &mask);
    }
}

/// A gate that fails a test of its quality may well hold an echo, so it counts as not measured.
fn remove_below(gates: &mut Gates, threshold: f64, measures_echo: bool) {
    for gate in 0..gates.words.len() {
        if gates
            .value(gates.words[gate])
            .is_some_and(|it| it < threshold)
        {
            gates.words[gate] = gates.missing;
            if measures_echo {
                gates.mark_no_echo(gate);
            }
        }
    }
}

/// Removes the ray's gates wherever the mask's nearest gate is missing. Where the mask has no echo,
/// neither have they.
pub(crate) fn remove_where_missing(ray: &mut Ray, mask: &Gates) {
    // Each field's own pattern of gaps under a reflectivity's would cost many bytes to send.
    let decides_status = mask.name.preference().is_some();
    for gates in &mut ray.fields {
        gates.no_echo.grow(gates.words.len());
        for gate in 0..gates.words.len() {
            // Nothing is known beyond the mask's reach, so nothing is weak there.
            let Some(beside) = mask.gate_beside(gates.ranges, gate) else {
                continue;
            };
            if !mask.is_missing(mask.words[beside]) {
                continue;
            }
            // A gate that is missing already keeps its word.
            if !gates.is_missing(gates.words[gate]) {
                gates.words[gate] = gates.missing;
            }
            let has_no_echo = mask.no_echo.contains(beside);
            if has_no_echo || decides_status {
                gates.no_echo.set(gate, has_no_echo);
            }
        }
    }
}

/// The fields whose gaps become gaps in the whole ray.
fn masks(ray: &Ray, rules: &Rules) -> Vec<Gates> {
    let masking = ray
        .fields
        .iter()
        .filter(|gates| rules.of(gates.name).masks_ray);
    // Of several reflectivities, the one that pictures use decides.
    let preferred = masking
        .clone()
        .filter_map(|gates| gates.name.preference())
        .min();
    let decides =
        |gates: &&Gates| gates.name.preference().is_none() || gates.name.preference() == preferred;
    masking.filter(decides).cloned().collect()
}
