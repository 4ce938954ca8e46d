//! Storm alerts from volumes with storms in known places.

use serde_json::Value;
use uflink::unstable::Weather;

use crate::common::program::Ran;
use crate::common::uf::{self, DEGREE, MISSING, word};
use crate::common::uflink;

/// Runs `uflink alert` on the volume of a radar at these whole degrees.
fn alert(latitude: i16, longitude: i16) -> Ran {
    let weather = Weather {
        seed: 1,
        tilts: 1,
        rays: 360,
        gates: 120,
    };
    let file = uf::edited(&weather.volume(0), |_, ray| {
        ray.set_position(latitude, longitude);
        let azimuth = ray.mandatory[word::AZIMUTH] / DEGREE;
        for (gate, dbz) in ray.fields[0].gates.iter_mut().enumerate() {
            *dbz = match (azimuth, gate) {
                // A storm across north at 46 to 55 km, and a stronger one to the east.
                (355.. | ..=5, 50..60) => 4500,
                (85..=95, 80..100) => 5750,
                // A spoke of interference, and a speck.
                (200, 30..) | (250, 7) => 6000,
                _ => MISSING,
            };
        }
    });
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("in.uf"), file).unwrap();
    uflink(folder.path(), "alert in.uf")
}

fn decode(line: &str) -> Value {
    uflink(&std::env::temp_dir(), &format!("alert --decode {line}")).json()["features"][0].take()
}

/// For a convex ring that runs anticlockwise.
fn encloses(ring: &Value, [x, y]: [f64; 2]) -> bool {
    let corners: Vec<[f64; 2]> = serde_json::from_value(ring.clone()).unwrap();
    assert_eq!(corners.first(), corners.last(), "the ring is not closed");
    corners.windows(2).all(|edge| {
        let [from_x, from_y] = edge[0];
        let [to_x, to_y] = edge[1];
        (to_x - from_x) * (y - from_y) >= (to_y - from_y) * (x - from_x)
    })
}

#[test]
fn each_storm_gets_a_short_line_strongest_first_and_speckle_gets_none() {
    let lines = alert(-40, 30).ok();
    assert!(lines.lines().all(|line| line.len() <= 90));

    let storms: Vec<Value> = lines.lines().map(decode).collect();
    let [eastern, northern] = &storms[..] else {
        panic!("not two storms: {lines}");
    };
    assert_eq!(eastern["properties"]["peak_dbz"], 57.5);
    assert_eq!(eastern["properties"]["time"], "2026-02-01T00:00:00Z");
    assert_eq!(northern["properties"]["peak_dbz"], 45.0);

    let outline = &northern["geometry"]["coordinates"][0];
    for inside in [
        [30.0, -39.587],
        [30.0, -39.508],
        [29.95, -39.55],
        [30.05, -39.55],
    ] {
        assert!(encloses(outline, inside), "{inside:?}");
    }
    for outside in [[30.0, -39.62], [30.0, -39.47], [30.1, -39.55]] {
        assert!(!encloses(outline, outside), "{outside:?}");
    }
}

#[test]
fn a_storm_on_the_180th_meridian_is_cut_in_two() {
    let lines = alert(10, 180).ok();
    let northern = decode(lines.lines().last().unwrap());
    assert_eq!(northern["geometry"]["type"], "MultiPolygon");
    assert_eq!(
        northern["geometry"]["coordinates"]
            .as_array()
            .unwrap()
            .len(),
        2
    );
}

#[test]
fn no_position_and_a_typing_error_are_reported() {
    alert(0, 0).fails_with("no valid position");
    alert(999, 10).fails_with("no valid position");
    let lines = alert(50, 5).ok();
    uflink(
        &std::env::temp_dir(),
        &format!("alert --decode 1{}", lines.lines().next().unwrap()),
    )
    .fails_with("fails its check");
}
