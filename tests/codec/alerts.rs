//! Storm alerts from volumes with storms in known places.

use serde_json::Value;
use uflink::unstable::Weather;

use crate::common::uf::{self, MISSING};
use crate::common::{Ran, uflink};

/// A radar at these whole degrees, with a storm across north at 46-55 km, a stronger one to the east, and speckle.
fn alert(latitude: i16, longitude: i16) -> Ran {
    let file = uf::edited(
        &Weather {
            seed: 1,
            tilts: 1,
            rays: 360,
            gates: 120,
        }
        .volume(0),
        |_, ray| {
            ray.mandatory[18..24].copy_from_slice(&[latitude, 0, 0, longitude, 0, 0]);
            let azimuth = ray.mandatory[32] / 64;
            for (gate, dbz) in ray.fields[0].gates.iter_mut().enumerate() {
                *dbz = match (azimuth, gate) {
                    (355.. | ..=5, 50..60) => 4500,
                    (85..=95, 80..100) => 5750,
                    (200, 30..) | (250, 7) => 6000,
                    _ => MISSING,
                };
            }
        },
    );
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("in.uf"), file).unwrap();
    uflink(folder.path(), "alert in.uf")
}

fn decode(line: &str) -> Value {
    uflink(&std::env::temp_dir(), &format!("alert --decode {line}")).json()["features"][0].take()
}

fn encloses(ring: &Value, [x, y]: [f64; 2]) -> bool {
    let corners: Vec<[f64; 2]> = serde_json::from_value(ring.clone()).unwrap();
    corners.first() == corners.last()
        && corners.windows(2).all(|edge| {
            (edge[1][0] - edge[0][0]) * (y - edge[0][1])
                >= (edge[1][1] - edge[0][1]) * (x - edge[0][0])
        })
}

#[test]
fn each_storm_gets_a_short_line_strongest_first_and_speckle_gets_none() {
    let lines = alert(-40, 30).ok();
    let storms: Vec<Value> = lines
        .lines()
        .inspect(|line| assert!(line.len() <= 90))
        .map(decode)
        .collect();
    assert_eq!(
        storms
            .iter()
            .map(|storm| storm["properties"]["peak_dbz"].as_f64().unwrap())
            .collect::<Vec<_>>(),
        [57.5, 45.0]
    );
    assert_eq!(storms[0]["properties"]["time"], "2026-02-01T00:00:00Z");
    let north = &storms[1]["geometry"]["coordinates"][0];
    assert!(
        [
            [30.0, -39.587],
            [30.0, -39.508],
            [29.95, -39.55],
            [30.05, -39.55]
        ]
        .iter()
        .all(|&place| encloses(north, place))
    );
    assert!(
        [[30.0, -39.62], [30.0, -39.47], [30.1, -39.55]]
            .iter()
            .all(|&place| !encloses(north, place))
    );
}

#[test]
fn a_storm_on_the_180th_meridian_is_cut_in_two() {
    assert_eq!(
        decode(alert(10, 180).ok().lines().last().unwrap())["geometry"]["type"],
        "MultiPolygon"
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
