//! Where and when each ray of an ODIM sweep points.

use std::ops::Range;

use jiff::Timestamp;

use super::scope::Scope;
use crate::formats::array_based::ray_group::{Pointing, is_angle, midway, time_at};
use crate::formats::date::midnight;
use crate::scan::{Platform, Position, Spread, credible_altitude, credible_nyquist, turn};

/// The angle that a sweep holds, or NaN.
pub(super) fn held_angle(sweep: &Scope, is_rhi: bool) -> f64 {
    let angle = if is_rhi {
        sweep
            .number("where", "az_angle")
            .or(sweep.number("where", "azangle"))
    } else {
        sweep.number("where", "elangle")
    };
    angle.unwrap_or(f64::NAN)
}

pub(super) fn rays(sweep: &Scope, count: usize, is_rhi: bool) -> Vec<Pointing> {
    let held = vec![held_angle(sweep, is_rhi); count];
    let mut azimuths = recorded(sweep, ["startazA", "stopazA", "azangles"], count);
    let mut elevations = recorded(sweep, ["startelA", "stopelA", "elangles"], count);
    if is_rhi {
        azimuths = azimuths.or(Some(held));
        elevations = sweep.numbers("where", "angles", count).or(elevations);
        elevations = elevations.or_else(|| rhi_elevations(sweep, count));
    } else {
        azimuths = azimuths.or_else(|| ppi_azimuths(sweep, count));
        elevations = elevations.or(Some(held));
    }
    let times = recorded_times(sweep, count).or_else(|| spread_times(sweep, count));

    let place = sweep
        .number("where", "lat")
        .zip(sweep.number("where", "lon"));
    let common = Pointing {
        position: place.and_then(|(latitude, longitude)| Position::new(latitude, longitude)),
        platform: Platform {
            altitude_m: sweep.number("where", "height").and_then(credible_altitude),
            ..Platform::default()
        },
        nyquist: sweep.number("how", "NI").and_then(credible_nyquist),
        ..Pointing::default()
    };
    let ray = |ray: usize| Pointing {
        azimuth: azimuths.as_ref().map_or(f64::NAN, |all| all[ray]),
        elevation: elevations.as_ref().map_or(f64::NAN, |all| all[ray]),
        time: times.as_ref().map(|all| all[ray]),
        ..common.clone()
    };
    (0..count).map(ray).collect()
}

/// The middle of each ray, from the attributes that list where rays start, stop or point.
fn recorded(sweep: &Scope, [start, stop, both]: [&str; 3], count: usize) -> Option<Vec<f64>> {
    let starts = sweep.numbers("how", start, count);
    let stops = sweep.numbers("how", stop, count);
    if let (Some(starts), Some(stops)) = (&starts, &stops) {
        return Some(
            starts
                .iter()
                .zip(stops)
                .map(|(&a, &b)| middle(a, b))
                .collect(),
        );
    }
    if let Some(pairs) = sweep.numbers("how", both, 2 * count) {
        return Some(pairs.chunks(2).map(|it| middle(it[0], it[1])).collect());
    }
    let middles = sweep.numbers("how", both, count);
    middles
        .or_else(|| Some(moved_by_steps(starts?, 0.5)))
        .or_else(|| Some(moved_by_steps(stops?, -0.5)))
}

fn middle(start: f64, stop: f64) -> f64 {
    if is_angle(start) && is_angle(stop) {
        midway(start, stop)
    } else {
        f64::NAN
    }
}

/// Rays may be absent, so a ray is as wide as the usual step and not as the way to the next.
fn moved_by_steps(mut edges: Vec<f64>, steps: f64) -> Vec<f64> {
    let step = Spread::of(edges.windows(2).map(|pair| turn(pair[0], pair[1]))).median;
    for edge in &mut edges {
        *edge += steps * step;
    }
    edges
}

/// Rays divide their sector, or the circle, evenly. `None` for a sector without its bounds.
fn ppi_azimuths(sweep: &Scope, count: usize) -> Option<Vec<f64>> {
    let bounds = sweep
        .number("where", "startaz")
        .zip(sweep.number("where", "stopaz"));
    if let Some((start, stop)) = bounds {
        if !is_angle(start) || !is_angle(stop) {
            return None;
        }
        let width = (stop - start).rem_euclid(360.0);
        return Some(evenly(
            start,
            if width == 0.0 { 360.0 } else { width },
            count,
        ));
    }
    let kinds = ["object", "product"].map(|name| sweep.keyword("what", name));
    if kinds.iter().any(|kind| kind == "azim") {
        return None;
    }
    Some(evenly(
        sweep.number("how", "astart").unwrap_or(0.0),
        360.0,
        count,
    ))
}

fn rhi_elevations(sweep: &Scope, count: usize) -> Option<Vec<f64>> {
    let start = sweep.number("where", "startel")?;
    Some(evenly(
        start,
        sweep.number("where", "stopel")? - start,
        count,
    ))
}

/// The middles of `count` equal parts.
fn evenly(start: f64, width: f64, count: usize) -> Vec<f64> {
    let middle = |part: usize| start + (part as f64 + 0.5) * width / count as f64;
    (0..count).map(middle).collect()
}

/// `None` unless every ray has its own.
fn recorded_times(sweep: &Scope, count: usize) -> Option<Vec<Timestamp>> {
    let first_of = |names: [&str; 3]| {
        let mut names = names.into_iter();
        names.find_map(|name| sweep.numbers("how", name, count))
    };
    let starts = first_of(["startazT", "startelT", "startT"])?;
    let stops = first_of(["stopazT", "stopelT", "stopT"]).unwrap_or(starts.clone());
    let time = |(start, stop): (f64, f64)| {
        time_at(start)
            .and(time_at(stop))
            .and(time_at(start.midpoint(stop)))
    };
    starts.into_iter().zip(stops).map(time).collect()
}

/// The sweep's duration is shared among the rays, from the one that was scanned first.
fn spread_times(sweep: &Scope, count: usize) -> Option<Vec<Timestamp>> {
    let instant = |date, time| seconds(sweep.text("what", date)?, sweep.text("what", time)?);
    let start = instant("startdate", "starttime").or_else(|| instant("date", "time"))?;
    let end = instant("enddate", "endtime").unwrap_or(start).max(start);
    let mut times = evenly(start, end - start, count);
    let first = sweep.number("where", "a1gate").unwrap_or(0.0) as usize;
    times.rotate_right(first.checked_rem(count)?);
    times.into_iter().map(time_at).collect()
}

/// In seconds since 1970, from `YYYYMMDD` and `HHMMSS`.
fn seconds(date: &str, time: &str) -> Option<f64> {
    let part = |text: &str, place: Range<usize>| text.get(place)?.parse::<i16>().ok();
    let day = midnight(part(date, 0..4)?, part(date, 4..6)?, part(date, 6..8)?)?;
    let minutes = 60.0 * f64::from(part(time, 0..2)?) + f64::from(part(time, 2..4)?);
    Some(day as f64 + 60.0 * minutes + f64::from(part(time, 4..6).unwrap_or(0)))
}
