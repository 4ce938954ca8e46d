//! Each ray's time, direction, position and motion, as one series of numbers for each.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use uflink_frame::v1::{Coder, Numbers, Probability};

use crate::scan::{Platform, Position, Ray, Scan};

const SERIES: usize = 13;
/// What each series is rounded to, in the order of [`values_of`].
const STEPS: [f64; SERIES] = [
    1.0,
    1.0 / 64.0,
    1.0 / 64.0,
    1e-5,
    1e-5,
    0.1,
    0.01,
    0.01,
    0.01,
    0.01,
    0.01,
    0.01,
    0.01,
];
const NYQUIST: usize = SERIES - 1;
/// A miss of this many steps or more is followed by the value itself.
const LARGE_MISS: i64 = 1 << 15;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Precision {
    Fine,
    /// Steps are ten times as large, for a glance that has no room for more.
    Coarse,
}

/// NaN stands for a value that is not known.
fn values_of(ray: &Ray) -> [f64; SERIES] {
    let Ray { platform, .. } = ray;
    [
        ray.time.map(|time| time.as_microsecond() as f64 / 1000.0),
        Some(ray.azimuth),
        Some(ray.elevation),
        ray.position.map(|at| at.latitude),
        ray.position.map(|at| at.longitude),
        platform.altitude_m,
        platform.heading,
        platform.roll,
        platform.pitch,
        platform.eastward_velocity,
        platform.northward_velocity,
        platform.upward_velocity,
        ray.nyquist,
    ]
    .map(|value| value.unwrap_or(f64::NAN))
}

fn set_values(ray: &mut Ray, values: [f64; SERIES]) {
    let known = |place: usize| Some(values[place]).filter(|value| !value.is_nan());
    ray.time = known(0).and_then(|time| Timestamp::from_millisecond(time as i64).ok());
    ray.azimuth = known(1).unwrap_or(ray.azimuth);
    ray.elevation = known(2).unwrap_or(ray.elevation);
    ray.position = Position::new(values[3], values[4]);
    ray.platform = Platform {
        altitude_m: known(5),
        heading: known(6),
        roll: known(7),
        pitch: known(8),
        eastward_velocity: known(9),
        northward_velocity: known(10),
        upward_velocity: known(11),
    };
    ray.nyquist = known(NYQUIST);
}

/// `scan` was read from UF, and gets the coded values. A decoder has no `original`.
pub(super) fn code(
    coder: &mut Coder,
    scan: &mut Scan,
    original: Option<&Scan>,
    precision: Precision,
) {
    let mut table = Vec::from_iter(scan.rays().map(values_of));
    let wanted = Vec::from_iter(original.unwrap_or(scan).rays().map(values_of));
    for (series, mut step) in STEPS.into_iter().enumerate() {
        if precision == Precision::Coarse && series != NYQUIST {
            step *= 10.0;
        }
        let mut pairs = table.iter().zip(&wanted);
        let uf_has_it = pairs.all(|(read, wanted)| is_within(read[series], wanted[series], step));
        if coder.flag(uf_has_it) {
            continue;
        }
        let in_steps = |row: &[f64; SERIES]| {
            let value = Some(row[series]).filter(|value| !value.is_nan());
            value.map(|value| (value / step).round() as i64)
        };
        let mut numbers = Vec::from_iter(wanted.iter().map(in_steps));
        code_series(coder, &mut numbers);
        for (row, number) in table.iter_mut().zip(numbers) {
            row[series] = number.map_or(f64::NAN, |number| number as f64 * step);
        }
    }
    let rays = scan.sweeps.iter_mut().flat_map(|sweep| &mut sweep.rays);
    for (ray, values) in rays.zip(table) {
        set_values(ray, values);
    }
}

fn is_within(read: f64, wanted: f64, step: f64) -> bool {
    // This allows for the rounding of the subtraction.
    const HALF: f64 = 0.501;
    (read.is_nan() && wanted.is_nan()) || (read - wanted).abs() <= HALF * step
}

/// Each number is predicted as the last, or if that pays, as the last plus the last change.
fn code_series(coder: &mut Coder, numbers: &mut [Option<i64>]) {
    let follows_trend = coder.flag(trend_pays(numbers));
    let mut presence = [Probability::default(); 2];
    let mut misses = Numbers::default();
    let mut was_known = false;
    let mut last: Option<i64> = None;
    let mut change = 0;
    for number in numbers {
        was_known = presence[usize::from(was_known)].code(coder, number.is_some());
        if !was_known {
            *number = None;
            continue;
        }
        let wanted = number.unwrap_or(0);
        let expected = last.unwrap_or(0).wrapping_add(change);
        let miss = wanted
            .saturating_sub(expected)
            .clamp(-LARGE_MISS, LARGE_MISS);
        let miss = i64::from(misses.code_signed(coder, miss as i32));
        let mut coded = expected.wrapping_add(miss);
        if miss.abs() >= LARGE_MISS {
            let high = coder.raw((wanted >> 32) as u32, 32);
            coded = i64::from(high) << 32 | i64::from(coder.raw(wanted as u32, 32));
        }
        if follows_trend {
            change = coded.wrapping_sub(last.unwrap_or(coded));
        }
        last = Some(coded);
        *number = last;
    }
}

fn trend_pays(numbers: &[Option<i64>]) -> bool {
    let differences =
        |all: &[i64]| Vec::from_iter(all.windows(2).map(|it| it[1].wrapping_sub(it[0])));
    let bits = |all: &[i64]| {
        all.iter()
            .map(|it| (1.0 + it.unsigned_abs() as f64).log2())
            .sum::<f64>()
    };
    let changes = differences(&Vec::from_iter(numbers.iter().flatten().copied()));
    bits(&differences(&changes)) < bits(&changes)
}
