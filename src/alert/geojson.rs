//! Alerts as RFC 7946 GeoJSON.

use serde_json::{Value, json};

use super::outline::turn;
use super::{Alert, Point};

/// Longitude and latitude in hundredths of a degree.
type Corner = [f64; 2];

pub(crate) fn feature_collection(alerts: &[Alert]) -> Value {
    let feature = |alert: &Alert| {
        let properties = json!({ "time": alert.time.map(|time| time.to_string()), "peak_dbz": alert.peak_dbz, "text": alert.to_string() });
        json!({ "type": "Feature", "geometry": geometry(&alert.outline), "properties": properties })
    };
    json!({ "type": "FeatureCollection", "features": alerts.iter().map(feature).collect::<Vec<_>>() })
}

/// The RFC wants rings closed and anticlockwise, and cut where they cross the 180° meridian.
fn geometry(outline: &[Point]) -> Value {
    let mut ring: Vec<Corner> = outline
        .iter()
        .map(|point| [point.east.into(), point.north.into()])
        .collect();
    if outline
        .windows(2)
        .map(|pair| turn(outline[0], pair[0], pair[1]))
        .sum::<i64>()
        < 0
    {
        ring.reverse();
    }
    let part = |shift: f64| {
        let shifted: Vec<Corner> = ring
            .iter()
            .map(|&[east, north]| [east + shift, north])
            .collect();
        let inside = clip(&clip(&shifted, 1.0), -1.0);
        let closed = inside
            .iter()
            .chain(inside.first())
            .map(|corner| corner.map(|part| (part * 100.0).round() / 10_000.0));
        inside
            .iter()
            .any(|corner| corner[0] != inside[0][0])
            .then(|| vec![closed.collect::<Vec<Corner>>()])
    };
    let parts: Vec<_> = [0.0, -36_000.0, 36_000.0]
        .into_iter()
        .filter_map(part)
        .collect();
    match &parts[..] {
        [whole] => json!({ "type": "Polygon", "coordinates": whole }),
        parts => json!({ "type": "MultiPolygon", "coordinates": parts }),
    }
}

/// The part of a ring that is not beyond 180° east (`side` 1) or west (`side` -1).
fn clip(ring: &[Corner], side: f64) -> Vec<Corner> {
    let beyond = |corner: &Corner| corner[0] * side - 18_000.0;
    let mut inside = Vec::new();
    for (from, to) in ring.iter().zip(ring.iter().cycle().skip(1)) {
        if beyond(from) <= 0.0 {
            inside.push(*from);
        }
        if beyond(from) * beyond(to) < 0.0 {
            inside.push([
                18_000.0 * side,
                from[1] + (to[1] - from[1]) * beyond(from) / (beyond(from) - beyond(to)),
            ]);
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
