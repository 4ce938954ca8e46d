//! Places on the grid that outlines use.

use crate::scan::Position;

/// The grid's unit is a hundredth of a degree.
pub(super) const DEGREE: i32 = 100;
pub(super) const POLE: i32 = 90 * DEGREE;
pub(super) const HALF_TURN: i32 = 180 * DEGREE;
pub(super) const FULL_TURN: i32 = 360 * DEGREE;

/// Longitudes may run past ±180° so that an outline stays continuous.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Point {
    pub east: i32,
    pub north: i32,
}

impl Point {
    pub fn position(self) -> Position {
        Position {
            latitude: f64::from(self.north) / f64::from(DEGREE),
            longitude: f64::from(self.east) / f64::from(DEGREE),
        }
    }

    pub(super) fn moved(self, east: i32, north: i32) -> Self {
        Self {
            east: self.east + east,
            north: self.north + north,
        }
    }

    /// The whole turns to take off its longitude, to bring that within ±180°.
    pub(super) fn excess(self) -> i32 {
        FULL_TURN * (self.east + HALF_TURN).div_euclid(FULL_TURN)
    }
}

/// Twice the triangle's area: positive if its corners run anticlockwise.
pub(super) fn turn(a: Point, b: Point, c: Point) -> i64 {
    i64::from(b.east - a.east) * i64::from(c.north - a.north)
        - i64::from(b.north - a.north) * i64::from(c.east - a.east)
}

/// The south-western and north-eastern corners of the box around these points.
pub(super) fn bounds(points: &[Point]) -> Option<(Point, Point)> {
    let easts = points.iter().map(|point| point.east);
    let norths = points.iter().map(|point| point.north);
    let least = Point {
        east: easts.clone().min()?,
        north: norths.clone().min()?,
    };
    let most = Point {
        east: easts.max()?,
        north: norths.max()?,
    };
    Some((least, most))
}
