//! A convex polygon with few corners, on a grid of 0.01°, that encloses a set of places.

use crate::uf::Position;

/// Corners are removed down to this many, which always fit in an alert.
const CORNERS: usize = 12;

/// Hundredths of a degree. Longitudes may run past ±180° so that an outline stays continuous.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Point {
    pub east: i32,
    pub north: i32,
}

impl Point {
    pub(crate) fn position(self) -> Position {
        Position {
            latitude: f64::from(self.north) / 100.0,
            longitude: f64::from(self.east) / 100.0,
        }
    }
}

/// Twice the triangle's area: positive if its corners run anticlockwise.
pub(super) fn turn(a: Point, b: Point, c: Point) -> i64 {
    i64::from(b.east - a.east) * i64::from(c.north - a.north)
        - i64::from(b.north - a.north) * i64::from(c.east - a.east)
}

pub(super) fn enclose(places: impl Iterator<Item = Position>) -> Vec<Point> {
    // The four grid points around a place enclose it, so rounding only ever grows the outline.
    let around = |place: Position| {
        let (east, north) = (
            (place.longitude * 100.0).floor() as i32,
            ((place.latitude * 100.0).floor() as i32).min(8999),
        );
        [(0, 0), (1, 0), (0, 1), (1, 1)].map(|(x, y)| Point {
            east: east + x,
            north: north + y,
        })
    };
    let mut outline = hull(places.flat_map(around).collect());
    while outline.len() > CORNERS {
        let Some((_, apex)) = (0..outline.len())
            .filter_map(|edge| apex(&outline, edge))
            .min()
        else {
            return bounding_box(&outline);
        };
        outline.push(apex);
        outline = hull(outline);
    }
    let turns = outline
        .first()
        .map_or(0, |first| (first.east + 18_000).div_euclid(36_000));
    outline
        .iter()
        .map(|point| Point {
            east: point.east - 36_000 * turns,
            ..*point
        })
        .collect()
}

/// Andrew's monotone chain, anticlockwise from the westernmost point.
fn hull(mut points: Vec<Point>) -> Vec<Point> {
    points.sort_unstable();
    points.dedup();
    let mut hull = Vec::new();
    for _half in 0..2 {
        let start = hull.len();
        for &point in &points {
            while hull.len() >= start + 2
                && turn(hull[hull.len() - 2], hull[hull.len() - 1], point) <= 0
            {
                hull.pop();
            }
            hull.push(point);
        }
        hull.pop();
        points.reverse();
    }
    hull
}

/// The grid point that swallows both ends of an edge for the least added area, with that area.
fn apex(outline: &[Point], edge: usize) -> Option<(i64, Point)> {
    let [before, from, to, after] = [0, 1, 2, 3].map(|step| outline[(edge + step) % outline.len()]);
    let closing = turn(to, after, before) - turn(to, after, from);
    let reach = (closing > 0)
        .then(|| turn(to, after, from) as f64 / closing as f64)
        .filter(|&reach| reach < 20.0)?;
    let extend = |start: i32, end: i32| end + (f64::from(end - start) * reach).round() as i32;
    let crossing = Point {
        east: extend(before.east, from.east),
        north: extend(before.north, from.north),
    };
    (-3..=3)
        .flat_map(|x| {
            (-3..=3).map(move |y| Point {
                east: crossing.east + x,
                north: crossing.north + y,
            })
        })
        .filter(|&point| point.north.abs() <= 9000 && (point.east - from.east).abs() < 9000)
        .filter(|&point| {
            turn(before, from, point) <= 0
                && turn(to, after, point) <= 0
                && turn(from, to, point) < 0
        })
        .map(|point| {
            (
                turn(before, point, from) + turn(from, point, to) + turn(to, point, after),
                point,
            )
        })
        .min()
}

fn bounding_box(outline: &[Point]) -> Vec<Point> {
    let ends = |part: fn(&Point) -> i32| {
        [
            outline.iter().map(part).min().unwrap_or(0),
            outline.iter().map(part).max().unwrap_or(0),
        ]
    };
    let (easts, norths) = (ends(|point| point.east), ends(|point| point.north));
    let shift = 36_000 * (easts[0] + 18_000).div_euclid(36_000);
    [(0, 0), (1, 0), (1, 1), (0, 1)]
        .map(|(x, y)| Point {
            east: easts[x] - shift,
            north: norths[y],
        })
        .to_vec()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(256))]

        #[test]
        fn an_outline_has_few_corners_and_encloses_every_place(
            latitude in -88.0..88.0f64,
            radius in 0.01..2.0f64,
            angles in prop::collection::vec(0.0..6.3f64, 1..200),
        ) {
            let places: Vec<Position> = angles.iter().map(|angle| Position { latitude: latitude + radius * angle.sin(), longitude: 20.0 + radius * angle.cos() }).collect();
            let outline = enclose(places.iter().copied());
            prop_assert!((3..=CORNERS).contains(&outline.len()));
            for (index, corner) in outline.iter().enumerate() {
                let (a, b) = (corner.position(), outline[(index + 1) % outline.len()].position());
                for p in &places {
                    let side = (b.longitude - a.longitude) * (p.latitude - a.latitude) - (b.latitude - a.latitude) * (p.longitude - a.longitude);
                    prop_assert!(side >= -1e-12);
                }
            }
        }
    }
}
