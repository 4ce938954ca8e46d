//! A convex polygon with few corners, on a grid of 0.01°, that encloses a set of places.

use super::point::{DEGREE, POLE, Point, bounds, turn};
use crate::scan::Position;

/// Corners are removed down to this many, which always fit in an alert.
const CORNERS: usize = 12;

/// Edges that meet further out than this many of their lengths are as good as parallel.
const FURTHEST_REACH: f64 = 20.0;
/// How far from where two edges meet to look for a grid point.
const APEX_SEARCH: i32 = 3;
const LONGEST_EDGE: i32 = 90 * DEGREE;

pub(super) fn enclose(places: impl Iterator<Item = Position>) -> Vec<Point> {
    let mut outline = hull(places.flat_map(grid_points_around).collect());
    while outline.len() > CORNERS {
        let cheapest = (0..outline.len())
            .filter_map(|edge| apex(&outline, edge))
            .min();
        match cheapest {
            Some(apex) => outline.push(apex.point),
            None => outline = bounding_box(&outline),
        }
        outline = hull(outline);
    }
    let excess = outline.first().map_or(0, |first| first.excess());
    outline
        .iter()
        .map(|point| point.moved(-excess, 0))
        .collect()
}

/// These enclose the place, so rounding only ever grows the outline.
fn grid_points_around(place: Position) -> [Point; 4] {
    let below = |degrees: f64| (degrees * f64::from(DEGREE)).floor() as i32;
    let corner = Point {
        east: below(place.longitude),
        north: below(place.latitude).min(POLE - 1),
    };
    [
        corner,
        corner.moved(1, 0),
        corner.moved(0, 1),
        corner.moved(1, 1),
    ]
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

/// A point that can take the place of both ends of an edge.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Apex {
    added_area: i64,
    point: Point,
}

/// The cheapest grid point near where the edges before and after this one would meet.
fn apex(outline: &[Point], edge: usize) -> Option<Apex> {
    let [before, from, to, after] = [0, 1, 2, 3].map(|step| outline[(edge + step) % outline.len()]);
    let closing = turn(to, after, before) - turn(to, after, from);
    let reach = turn(to, after, from) as f64 / closing as f64;
    if closing <= 0 || reach >= FURTHEST_REACH {
        return None;
    }
    let extend = |start: i32, end: i32| (f64::from(end - start) * reach).round() as i32;
    let crossing = from.moved(
        extend(before.east, from.east),
        extend(before.north, from.north),
    );

    let mut candidates = Vec::new();
    for east in -APEX_SEARCH..=APEX_SEARCH {
        for north in -APEX_SEARCH..=APEX_SEARCH {
            let point = crossing.moved(east, north);
            let is_on_earth =
                point.north.abs() <= POLE && (point.east - from.east).abs() < LONGEST_EDGE;
            let swallows_both = turn(before, from, point) <= 0
                && turn(to, after, point) <= 0
                && turn(from, to, point) < 0;
            if is_on_earth && swallows_both {
                let added_area =
                    turn(before, point, from) + turn(from, point, to) + turn(to, point, after);
                candidates.push(Apex { added_area, point });
            }
        }
    }
    candidates.into_iter().min()
}

fn bounding_box(outline: &[Point]) -> Vec<Point> {
    let Some((least, most)) = bounds(outline) else {
        return Vec::new();
    };
    vec![
        least,
        Point {
            east: most.east,
            north: least.north,
        },
        most,
        Point {
            east: least.east,
            north: most.north,
        },
    ]
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn is_left_of(from: Position, to: Position, place: &Position) -> bool {
        let along = (to.longitude - from.longitude) * (place.latitude - from.latitude);
        let across = (to.latitude - from.latitude) * (place.longitude - from.longitude);
        along - across >= -1e-12
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(256))]

        #[test]
        fn an_outline_has_few_corners_and_encloses_every_place(
            latitude in -88.0..88.0f64,
            radius in 0.01..2.0f64,
            angles in prop::collection::vec(0.0..6.3f64, 1..200),
        ) {
            let on_circle = |angle: &f64| Position {
                latitude: latitude + radius * angle.sin(),
                longitude: 20.0 + radius * angle.cos(),
            };
            let places: Vec<Position> = angles.iter().map(on_circle).collect();

            let outline = enclose(places.iter().copied());

            prop_assert!((3..=CORNERS).contains(&outline.len()));
            for (index, corner) in outline.iter().enumerate() {
                let next = outline[(index + 1) % outline.len()];
                for place in &places {
                    prop_assert!(is_left_of(corner.position(), next.position(), place));
                }
            }
        }
    }
}
