//! Which records make a sweep.
//!
//! Sweep numbers decide, but some writers never advance them. The fixed angle then tells,
//! unless it follows a rolling ship's elevation, and in that case full circles do.

use std::ops::Range;

use super::record::{DEGREE, Record, word};

/// A fixed angle that moves by more than this starts a sweep...
const LEAST_TURN: u16 = DEGREE as u16 / 4;
/// ...unless the sweep so far has fewer records than this.
const SHORTEST_SWEEP: usize = 90;
const CIRCLE: i32 = 360 * DEGREE as i32;
/// A longer step in azimuth is a jump: to the start of the next sweep, or over lost rays.
const LONGEST_STEP: i32 = 12 * DEGREE as i32;
/// One sweep may overlap its own start, but never by this much.
const SEVERAL_CIRCLES: i32 = 3 * CIRCLE / 2;
const NEARLY_A_CIRCLE: i32 = 9 * CIRCLE / 10;
/// From side to side. Angles that lie further apart have wrapped round.
const WIDEST_ROLL: u16 = 90 * DEGREE as u16;
/// This share of a sweep's angles at each end may be strays.
const STRAY_ONE_IN: usize = 20;

/// Each sweep, as indices into `records`.
pub(super) fn find(records: &[Record]) -> Vec<Range<usize>> {
    let runs: Vec<_> = records
        .chunk_by(|a, b| a.word(word::SWEEP) == b.word(word::SWEEP))
        .collect();
    let are_numbered = runs.len() > 1;
    let mut sweeps = Vec::new();
    let mut start = 0;
    for run in runs {
        for length in lengths_within(run, are_numbered) {
            sweeps.push(start..start + length);
            start += length;
        }
    }
    sweeps
}

/// The lengths of the sweeps in a run of records that have one sweep number.
fn lengths_within(run: &[Record], are_numbered: bool) -> Vec<usize> {
    let mut travel = 0;
    let mut has_jumps = false;
    for step in run.windows(2).map(|pair| step(pair[0], pair[1])) {
        if step.abs() > LONGEST_STEP {
            has_jumps = true;
        } else {
            travel += i64::from(step);
        }
    }
    let travel = travel.abs();
    let has_circles = travel >= SEVERAL_CIRCLES.into();
    let is_one_circle = !has_circles && !has_jumps && travel >= NEARLY_A_CIRCLE.into();
    if is_one_circle || (are_numbered && !has_circles) {
        vec![run.len()]
    } else if !wanders(run) {
        by_fixed_angle(run)
    } else if has_circles {
        by_circle(run)
    } else {
        vec![run.len()]
    }
}

/// Whether the fixed angle changes more often than sweeps can.
fn wanders(records: &[Record]) -> bool {
    let angle = |record: &Record| record.word(word::FIXED_ANGLE);
    let stretches = records.chunk_by(|a, b| angle(a) == angle(b)).count();
    stretches > 1 + records.len() / SHORTEST_SWEEP
}

/// The shorter way round, clockwise being positive.
fn step(from: Record, to: Record) -> i32 {
    let change = i32::from(to.word(word::AZIMUTH)) - i32::from(from.word(word::AZIMUTH));
    (change + CIRCLE / 2).rem_euclid(CIRCLE) - CIRCLE / 2
}

fn by_fixed_angle(run: &[Record]) -> Vec<usize> {
    let mut lengths = Vec::new();
    let mut start = 0;
    for (index, record) in run.iter().enumerate() {
        let turn = record
            .word(word::FIXED_ANGLE)
            .abs_diff(run[start].word(word::FIXED_ANGLE));
        if turn > LEAST_TURN && index - start >= SHORTEST_SWEEP {
            lengths.push(index - start);
            start = index;
        }
    }
    lengths.push(run.len() - start);
    lengths
}

fn by_circle(run: &[Record]) -> Vec<usize> {
    let mut lengths = Vec::new();
    let mut start = 0;
    let mut travel = 0;
    for index in 1..run.len() {
        let step = step(run[index - 1], run[index]).abs();
        let is_next = if step > LONGEST_STEP {
            travel >= NEARLY_A_CIRCLE
        } else {
            // Half a step of slack allows for rounded azimuths.
            travel + step + step / 2 >= CIRCLE
        };
        if is_next {
            lengths.push(index - start);
            start = index;
            travel = 0;
        } else {
            travel += step;
        }
    }
    lengths.push(run.len() - start);
    lengths
}

/// The angle that a sweep holds still: its elevation, or its azimuth for an RHI.
pub(super) fn held_angle(sweep: &[Record]) -> i16 {
    let held = if sweep[0].is_rhi() {
        word::AZIMUTH
    } else {
        word::ELEVATION
    };
    let mut angles: Vec<i16> = sweep.iter().map(|record| record.word(held)).collect();
    angles.sort_unstable();
    let strays = angles.len() / STRAY_ONE_IN;
    let low = angles[strays];
    let high = angles[angles.len() - 1 - strays];
    // A sweep seldom lasts a whole number of rolls, so its median leans to one side.
    if (LEAST_TURN..WIDEST_ROLL).contains(&high.abs_diff(low)) && wanders(sweep) {
        return low.midpoint(high);
    }
    angles[angles.len() / 2]
}
