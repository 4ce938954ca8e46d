//! Each form that a specification allows gives the same storm in the same place.
//!
//! `tests/synthetic/cases.py` wrote the files, and says what they hold.

use uflink::{Options, decompress};

use crate::common::formats::{all_in, described, file, patched};
use crate::common::program::{cfradial_layer, reduce_to, uflink_on};
use crate::common::uf::{self, DEGREE, MISSING, field_word, word};
use crate::common::{round_trip, summary, volume};

const WITHOUT_A_MAP: [&str; 3] = ["rhi", "vertical", "tail-radar"];

/// Kilometres east, north and up, for an azimuth, an elevation and a range.
fn place(azimuth: f64, elevation: f64, km: f64) -> [f64; 3] {
    let (east, north) = azimuth.to_radians().sin_cos();
    let (up, level) = elevation.to_radians().sin_cos();
    [km * level * east, km * level * north, km * up]
}

fn distance(a: [f64; 3], b: [f64; 3]) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1]).hypot(a[2] - b[2])
}

/// The mean place of a UF layer's gates from 40 dBZ.
fn storm_in(layer: &[u8]) -> [f64; 3] {
    let mut places = Vec::new();
    for ray in uf::read(layer) {
        let angle = |at: usize| f64::from(ray.mandatory[at]) / f64::from(DEGREE);
        let field = &ray.fields[0];
        let [first, spacing] =
            [field_word::RANGE_M, field_word::SPACING].map(|at| f64::from(field.header[at]));
        for (gate, &word) in field.gates.iter().enumerate() {
            if word >= 4000 {
                let km = (first + gate as f64 * spacing) / 1000.0;
                places.push(place(angle(word::AZIMUTH), angle(word::ELEVATION), km));
            }
        }
    }
    [0, 1, 2].map(|axis| places.iter().map(|it| it[axis]).sum::<f64>() / places.len() as f64)
}

/// The middle of the box around the only alert, in kilometres from the radar, and its time.
#[track_caller]
fn only_alert(file: &[u8]) -> ([f64; 3], String) {
    let lines = uflink_on(file, "alert in").ok();
    assert_eq!(lines.lines().count(), 1);
    let alert = &uflink_on(&[], &format!("alert --decode {}", lines.trim())).json()["features"][0];
    let corners: Vec<[f64; 2]> =
        serde_json::from_value(alert["geometry"]["coordinates"][0].clone()).unwrap();
    let middle = |axis: usize| {
        let along = corners.iter().map(|corner| corner[axis]);
        along
            .clone()
            .fold(f64::MAX, f64::min)
            .midpoint(along.fold(f64::MIN, f64::max))
    };
    let km = [(middle(0) - 140.0) * 109.5, (middle(1) - 10.0) * 111.2, 0.0];
    (km, alert["properties"]["time"].as_str().unwrap().to_owned())
}

#[test]
fn the_alert_and_the_glance_have_the_storm_in_its_place_and_time() {
    let storm = place(105.0, 0.0, 45.0);
    for (name, file) in all_in("cases") {
        if WITHOUT_A_MAP.iter().any(|start| name.starts_with(start)) {
            continue;
        }
        println!("{name}");
        let (middle, time) = only_alert(&file);
        let (_, glance) = reduce_to("glance", &file);

        assert!(distance(middle, storm) < 1.5, "{middle:?}");
        assert!(time.starts_with("2024-06-15T12:00:0"), "{time}");
        assert!(distance(storm_in(&glance), storm) < 1.5);
        for ray in uf::read(&glance) {
            assert_eq!(ray.mandatory[word::LATITUDE], 10);
            assert_eq!(ray.mandatory[word::LONGITUDE], 140);
        }
    }
}

#[test]
fn gates_that_are_no_whole_metres_apart_keep_their_ranges() {
    let file = file("cases/fractional-spacing.nc");
    let storm = place(105.0, 0.0, 45.0);

    for file in [cfradial_layer("assimilation", &file), file] {
        assert!(distance(only_alert(&file).0, storm) < 0.4);
    }
}

#[test]
fn an_rhi_has_its_storm_at_its_height_and_on_its_side_of_the_zenith() {
    for name in ["rhi-angles.h5", "rhi-azangle.h5", "rhi-over-zenith.nc"] {
        let (_, glance) = reduce_to("glance", &file(&format!("cases/{name}")));

        assert!(
            distance(storm_in(&glance), place(105.0, 8.0, 45.0)) < 1.0,
            "{name}"
        );
    }
}

#[test]
fn a_scan_that_is_no_map_gives_no_alert_and_keeps_its_rays_directions() {
    for name in ["vertical.nc", "tail-radar.nc"] {
        uflink_on(&file(&format!("cases/{name}")), "alert in").fails_with("only on a PPI");
    }

    let tail = file("cases/tail-radar.nc");
    let [glance, sketch] = ["glance", "sketch"].map(|layer| uf::read(&reduce_to(layer, &tail).1));
    let angles = |ray: &uf::Ray| ray.mandatory[word::AZIMUTH..=word::ELEVATION].to_vec();
    assert!(glance.iter().map(angles).eq(sketch.iter().map(angles)));
}

#[test]
fn what_cannot_be_placed_or_dated_gives_no_layer_says_why_and_is_still_modelled() {
    for (name, cause) in [
        ("no-azimuths.nc", "azimuth or the elevation"),
        ("no-heading.nc", "heading"),
        ("no-position.nc", "no valid position"),
        ("sector-without-bounds.h5", "azimuth or the elevation"),
        ("time-in-months.nc", "months since"),
        ("uneven-gates.nc", "evenly spaced"),
    ] {
        let file = file(&format!("defects/{name}"));

        uflink_on(&file, "alert in").fails_with(cause);
        for layer in ["glance", "sketch", "assimilation"] {
            uflink_on(&file, &format!("compress in -o out --reduce {layer}")).fails_with(cause);
        }
        assert!(described(&file).defect.unwrap().contains(cause), "{name}");
        let frame = round_trip(&file, None, &crate::common::options(uflink::Method::LpRlm));
        assert_eq!(summary(&frame).fields[0].name, "DZ", "{name}");
    }
}

#[test]
fn every_case_is_coded_against_its_own_layer_and_comes_back_byte_for_byte() {
    for (name, file) in all_in("cases") {
        let (_, layer) = reduce_to("assimilation", &file);
        let options = crate::common::options(uflink::Method::Fast);

        let frame = uflink::compress(&file, Some(&layer), &options).unwrap();

        assert_eq!(summary(&frame).kind, "delta", "{name}");
        assert!(
            decompress(&frame, Some(&layer), &Options::default()) == Ok(file),
            "{name}"
        );
    }
}

#[test]
fn a_sketch_has_the_measured_velocity_and_not_the_simulated_one() {
    let (_, sketch) = reduce_to("sketch", &file("cases/ship.nc"));

    // The wind blows away from the radar in the storm, and the simulated one towards it.
    let rays = uf::read(&sketch);
    let gates = rays.iter().flat_map(|ray| &ray.fields[1].gates);
    let valid = Vec::from_iter(gates.filter(|&&word| word != MISSING));
    assert!(valid.len() > 20 && valid.iter().all(|&&word| word > 0));
}

#[test]
fn alternating_polarization_halves_the_velocities_of_iris() {
    const WAVELENGTH: usize = 6144 + 1744;
    const POLARIZATION: usize = WAVELENGTH + 26;
    let plain = file("sound/iris.raw");
    let mut alternating = plain.clone();
    alternating[POLARIZATION] = 2;

    let [plain, alternating] = [plain, alternating].map(|it| described(&it).fields[1].max.unwrap());

    assert!(plain > 20.0);
    assert_eq!(alternating, plain / 2.0);
}

#[test]
fn ufs_time_zone_is_heeded_and_an_unknown_one_is_not_guessed() {
    let in_zone = |zone: &[u8; 2]| {
        uf::edited(&volume(0), |_, ray| {
            ray.mandatory[word::TIME_ZONE] = i16::from_be_bytes(*zone)
        })
    };
    for (zone, time) in [(b"UT", "00"), (b"\0\0", "00"), (b"CS", "06"), (b"pd", "07")] {
        let expected = Some(format!("2026-02-01T{time}:00:00Z"));
        assert_eq!(described(&in_zone(zone)).time, expected);
        for layer in ["glance", "sketch"] {
            assert_eq!(
                described(&reduce_to(layer, &in_zone(zone)).1).time,
                expected
            );
        }
    }

    uflink_on(&in_zone(b"LT"), "alert in").fails_with("the zone \"LT\"");
}

#[test]
fn rays_that_are_left_out_of_the_layers_are_counted() {
    let fixes = file("cases/fixes-missing.nc");
    // Hours in place of seconds make the gaps in the navigation too long to bridge.
    let slow = patched(&fixes, b"seconds since", b"hours   since");

    assert_eq!(described(&fixes).warnings, [""; 0]);
    assert!(described(&slow).warnings[0].contains("leave out 9 of its rays"));
}
