//! A sweep's rays as a reader finds them, and the checks on their angles and times.

use std::ops::Range;

use jiff::Timestamp;

use super::moment::Moment;
use crate::scan::{
    Defect, Direction, Platform, Position, Ranges, Shape, Spread, SweepMode, plane_azimuth, turn,
};

/// A sweep, or rays that are left out of the sweeps. The gates of both are coded.
pub struct RayGroup {
    /// `None` for rays that are left out.
    pub number: Option<i16>,
    pub mode: SweepMode,
    /// The elevation in degrees, or the azimuth of an RHI. A reader gives NaN if it is not known.
    pub held_angle: f64,
    pub rays: Vec<Pointing>,
    pub moments: Vec<Moment>,
}

#[derive(Clone, Default)]
pub struct Pointing {
    /// Degrees clockwise from north. A reader gives NaN for an angle that is not known.
    pub azimuth: f64,
    pub elevation: f64,
    pub time: Option<Timestamp>,
    pub position: Option<Position>,
    pub platform: Platform,
    /// In metres a second.
    pub nyquist: Option<f64>,
    /// These take the place of its sweep's, in a file that gives each ray its own.
    pub ranges: Option<Ranges>,
    /// Why it is in no layer, if it is in none.
    pub defect: Option<Defect>,
}

impl Pointing {
    pub(super) fn direction(&self) -> Direction {
        Direction {
            azimuth: self.azimuth,
            elevation: self.elevation,
        }
    }

    /// Brings the angles into their usual ranges, or notes that they hold fill values.
    pub(super) fn check_angles(&mut self) {
        if is_angle(self.azimuth) && is_angle(self.elevation) {
            self.azimuth = self.azimuth.rem_euclid(360.0);
            self.elevation -= 360.0 * ((self.elevation - 90.0) / 360.0).round();
        } else {
            (self.azimuth, self.elevation) = (0.0, 0.0);
            self.defect.get_or_insert(Defect::NoAngles);
        }
    }
}

impl RayGroup {
    /// Moves the rays that have a defect into a group of their own.
    pub(super) fn split_off_defective(&mut self) -> Self {
        let is_defective = Vec::from_iter(self.rays.iter().map(|ray| ray.defect.is_some()));
        let mut moments = Vec::new();
        for moment in &mut self.moments {
            let spans = take_where(&mut moment.spans, &is_defective);
            moments.push(Moment {
                spans,
                ..moment.clone()
            });
        }
        Self {
            number: None,
            rays: take_where(&mut self.rays, &is_defective),
            moments,
            ..*self
        }
    }

    /// Corrects the mode and the held angle where the rays contradict them.
    pub(super) fn follow_rays(&mut self) {
        /// An antenna holds its angle to well within this many degrees.
        const TOLERANCE: f64 = 1.0;
        let rays = Vec::from_iter(self.rays.iter().map(Pointing::direction));
        let was_rhi = self.mode == SweepMode::Rhi;
        match Shape::of(&rays, was_rhi) {
            Shape::Rhi => self.mode = SweepMode::Rhi,
            Shape::Ppi if was_rhi => self.mode = SweepMode::Ppi,
            Shape::Ppi | Shape::Vertical | Shape::Other => {}
        }
        if self.mode == SweepMode::Rhi {
            if !was_rhi || !is_angle(self.held_angle) {
                self.held_angle = plane_azimuth(&rays);
            }
            return;
        }
        let elevations = Spread::of_elevations(&rays);
        let credible = elevations.low - TOLERANCE..=elevations.high + TOLERANCE;
        if was_rhi || !credible.contains(&self.held_angle) {
            self.held_angle = elevations.median;
        }
    }
}

fn take_where<T>(items: &mut Vec<T>, is_taken: &[bool]) -> Vec<T> {
    let mut is_taken = is_taken.iter();
    items
        .extract_if(.., |_| is_taken.next() == Some(&true))
        .collect()
}

/// The angle halfway between two, the shorter way round.
pub(super) fn midway(start: f64, stop: f64) -> f64 {
    start + turn(start, stop) / 2.0
}

/// To the microsecond, which is as fine as such a number is. `None` for a fill value.
pub(super) fn time_at(seconds_since_1970: f64) -> Option<Timestamp> {
    /// From 1971, since a clock that was never set starts in 1970, until 2200.
    const CREDIBLE: Range<f64> = 3.15e7..7.26e9;
    if !CREDIBLE.contains(&seconds_since_1970) {
        return None;
    }
    Timestamp::from_microsecond((seconds_since_1970 * 1e6).round() as i64).ok()
}

/// An angle that was never recorded holds NaN or a fill value. Others may run past a circle.
pub(super) fn is_angle(degrees: f64) -> bool {
    degrees.abs() <= 720.0
}
