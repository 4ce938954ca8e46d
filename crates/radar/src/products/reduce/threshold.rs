//! Removing gates that are too weak to matter.

use super::profile::Profile;
use crate::scan::{Gates, Ray};

pub(super) fn remove_weak_gates(ray: &mut Ray, profile: &Profile) {
    for gates in &mut ray.fields {
        if let Some(threshold) = profile.rule(gates.name).threshold {
            remove_where(gates, |gates, gate| {
                gates.value(gates.words[gate]) < Some(threshold)
            });
        }
    }
    for mask in masks(ray, profile) {
        remove_where_missing(ray, &mask);
    }
}

/// Removes the ray's gates wherever the mask's nearest gate is missing.
pub(crate) fn remove_where_missing(ray: &mut Ray, mask: &Gates) {
    // Nothing is known beyond the mask's reach, so nothing is weak there.
    let is_weak_at = |range_m| {
        mask.nearest_gate(range_m)
            .is_some_and(|gate| mask.is_missing(mask.words[gate]))
    };
    for gates in &mut ray.fields {
        remove_where(gates, |gates, gate| is_weak_at(gates.ranges.range_m(gate)));
    }
}

/// The fields whose gaps become gaps in the whole ray.
fn masks(ray: &Ray, profile: &Profile) -> Vec<Gates> {
    let masking = ray
        .fields
        .iter()
        .filter(|gates| profile.rule(gates.name).masks_ray);
    // Of several reflectivities, the one that pictures use decides.
    let preferred = masking
        .clone()
        .filter_map(|gates| gates.name.preference())
        .min();
    let decides =
        |gates: &&Gates| gates.name.preference().is_none() || gates.name.preference() == preferred;
    masking.filter(decides).cloned().collect()
}

/// A gate that is missing already keeps its word.
fn remove_where(gates: &mut Gates, is_weak: impl Fn(&Gates, usize) -> bool) {
    for gate in 0..gates.words.len() {
        if !gates.is_missing(gates.words[gate]) && is_weak(gates, gate) {
            gates.words[gate] = gates.missing;
        }
    }
}
