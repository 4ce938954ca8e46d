//! Bridging short gaps in what the navigation feed recorded for each ray.

use super::variables::Variables;
use crate::scan::{Position, turn};

/// A position is bridged for as long as the platform takes to go this far.
const FARTHEST_KM: f64 = 1.0;
/// A platform that seems to stand still may yet drift at this speed.
const SLOWEST_KM_A_SECOND: f64 = 0.002;
/// A ship's top speed, which is assumed if a file has only one fix.
const FASTEST_SHIP_KM_A_SECOND: f64 = 0.015;

/// One for each ray. `seconds` are the rays' times.
pub(super) fn positions(variables: &Variables, seconds: &[f64]) -> Vec<Option<Position>> {
    let mut latitudes = variables.by_ray("latitude", seconds.len());
    let mut longitudes = variables.by_ray("longitude", seconds.len());
    let mut fixes = Vec::new();
    for ray in 0..seconds.len() {
        match Position::new(latitudes[ray], longitudes[ray]) {
            Some(position) => fixes.push((seconds[ray], position)),
            None => (latitudes[ray], longitudes[ray]) = (f64::NAN, f64::NAN),
        }
    }
    let limit = FARTHEST_KM / speed_km_a_second(&fixes);
    bridge_angles(&mut latitudes, seconds, limit);
    bridge_angles(&mut longitudes, seconds, limit);
    let pairs = latitudes.into_iter().zip(longitudes);
    pairs
        .map(|(latitude, longitude)| Position::new(latitude, longitude))
        .collect()
}

fn speed_km_a_second(fixes: &[(f64, Position)]) -> f64 {
    match fixes {
        [(start, from), .., (end, to)] if start != end => {
            let offset = from.offset_to(*to);
            let speed = offset.east.hypot(offset.north) / (end - start).abs();
            speed.max(SLOWEST_KM_A_SECOND)
        }
        _ => FASTEST_SHIP_KM_A_SECOND,
    }
}

/// Replaces each NaN that lies within `limit` seconds of a known value. Between two known values
/// it follows the line from one to the other, and at either end it keeps the nearest.
pub(super) fn bridge(values: &mut [f64], seconds: &[f64], limit: f64) {
    bridge_by(values, seconds, limit, |from, to| to - from);
}

/// The same, the shorter way round.
pub(super) fn bridge_angles(values: &mut [f64], seconds: &[f64], limit: f64) {
    bridge_by(values, seconds, limit, turn);
}

fn bridge_by(values: &mut [f64], seconds: &[f64], limit: f64, change: fn(f64, f64) -> f64) {
    let known = Vec::from_iter((0..values.len()).filter(|&ray| !values[ray].is_nan()));
    for ray in 0..values.len() {
        let Err(place) = known.binary_search(&ray) else {
            continue;
        };
        let before = place.checked_sub(1).map(|place| known[place]);
        let after = known.get(place).copied();
        let distance = |other: usize| (seconds[other] - seconds[ray]).abs();
        let neighbours = before.into_iter().chain(after);
        let nearest = neighbours.min_by(|&a, &b| distance(a).total_cmp(&distance(b)));
        let Some(nearest) = nearest.filter(|&nearest| distance(nearest) <= limit) else {
            continue;
        };
        values[ray] = values[nearest];
        if let (Some(before), Some(after)) = (before, after)
            && distance(before) > 0.0
        {
            let share = distance(before) / (distance(before) + distance(after));
            values[ray] = values[before] + share * change(values[before], values[after]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const GAP: f64 = f64::NAN;

    #[test]
    fn a_gap_is_bridged_across_the_date_line_and_held_at_the_ends() {
        let mut longitudes = [GAP, 179.0, GAP, GAP, -178.0, GAP];

        bridge_angles(&mut longitudes, &[0.0, 1.0, 2.0, 3.0, 4.0, 5.0], 1.0);

        assert_eq!(longitudes, [179.0, 179.0, 180.0, 181.0, -178.0, -178.0]);
    }

    #[test]
    fn a_ray_that_is_far_from_every_fix_stays_unknown() {
        let mut values = [1.0, GAP, GAP, 2.0];

        bridge(&mut values, &[0.0, 1.0, 50.0, 100.0], 10.0);

        assert_eq!(values.map(f64::is_nan), [false, false, true, false]);
    }
}
