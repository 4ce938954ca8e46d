//! Alerts as RFC 7946 GeoJSON.

use serde_json::{Value, json};

use super::point::{DEGREE, FULL_TURN, HALF_TURN, Point, turn};
use super::storms::Alert;

/// Longitude and latitude in hundredths of a degree.
type Corner = [f64; 2];

/// Which way from Greenwich, as the sign of a longitude.
const EAST: f64 = 1.0;
const WEST: f64 = -1.0;

pub fn feature_collection(alerts: &[Alert]) -> Value {
    let features: Vec<Value> = alerts.iter().map(feature).collect();
    json!({ "type": "FeatureCollection", "features": features })
}

fn feature(alert: &Alert) -> Value {
    json!({
        "type": "Feature",
        "geometry": geometry(&alert.outline),
        "properties": {
            "time": alert.time.map(|time| time.to_string()),
            "peak_dbz": alert.peak_dbz,
            "text": alert.to_string(),
        },
    })
}

/// The RFC wants rings closed and anticlockwise, and cut where they cross the 180° meridian.
fn geometry(outline: &[Point]) -> Value {
    let mut outline = outline.to_vec();
    let area: i64 = outline
        .windows(2)
        .map(|pair| turn(outline[0], pair[0], pair[1]))
        .sum();
    if area < 0 {
        outline.reverse();
    }
    let mut polygons = Vec::new();
    for shift in [0, -FULL_TURN, FULL_TURN] {
        let corner = |point: &Point| [(point.east + shift).into(), point.north.into()];
        let ring: Vec<Corner> = outline.iter().map(corner).collect();
        let mut ring = clip(&clip(&ring, EAST), WEST);
        let has_width = ring.iter().any(|corner| corner[0] != ring[0][0]);
        if has_width {
            ring.push(ring[0]);
            let ring: Vec<[f64; 2]> = ring.iter().map(|corner| corner.map(to_degrees)).collect();
            polygons.push([ring]);
        }
    }
    match &polygons[..] {
        [whole] => json!({ "type": "Polygon", "coordinates": whole }),
        parts => json!({ "type": "MultiPolygon", "coordinates": parts }),
    }
}

/// To four decimals, since a cut can fall between two points of the grid.
fn to_degrees(hundredths: f64) -> f64 {
    (hundredths * 100.0).round() / f64::from(100 * DEGREE)
}

/// The part of a ring that is not beyond 180° on this side.
fn clip(ring: &[Corner], side: f64) -> Vec<Corner> {
    let meridian = f64::from(HALF_TURN);
    let beyond = |corner: &Corner| corner[0] * side - meridian;
    let mut inside = Vec::new();
    for (from, to) in ring.iter().zip(ring.iter().cycle().skip(1)) {
        if beyond(from) <= 0.0 {
            inside.push(*from);
        }
        let crosses = beyond(from) * beyond(to) < 0.0;
        if crosses {
            let rise = (to[1] - from[1]) * beyond(from) / (beyond(from) - beyond(to));
            inside.push([meridian * side, from[1] + rise]);
        }
    }
    inside
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_outline_across_the_180th_meridian_is_cut_in_two() {
        let outline = [(17_990, 0), (18_010, 0), (18_010, 10), (17_990, 10)]
            .map(|(east, north)| Point { east, north });
        let west = [
            [179.9, 0.0],
            [180.0, 0.0],
            [180.0, 0.1],
            [179.9, 0.1],
            [179.9, 0.0],
        ];
        let east = [
            [-180.0, 0.0],
            [-179.9, 0.0],
            [-179.9, 0.1],
            [-180.0, 0.1],
            [-180.0, 0.0],
        ];
        assert_eq!(
            geometry(&outline),
            json!({ "type": "MultiPolygon", "coordinates": [[west], [east]] })
        );
    }
}
