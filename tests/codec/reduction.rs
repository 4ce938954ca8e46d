//! Reduction profiles keep their promises.

use std::fs;

use uflink::Options;
use uflink::unstable::Weather;

use crate::common::uf::{self, MISSING, word};
use crate::common::{forms, in_repository, round_trip, uflink, volume};

/// `profile` is a profile's text, or the built-in's name.
fn reduce(file: &[u8], profile: &str) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("in.uf"), file).unwrap();
    fs::write(folder.path().join("profile.toml"), profile).unwrap();
    let name = if profile == "assimilation" {
        profile
    } else {
        "profile.toml"
    };
    uflink(
        folder.path(),
        &format!("compress in.uf -o frame --effort fast --reduce {name}"),
    )
    .ok();
    uflink(folder.path(), "decompress frame -o out.uf").ok();
    for name in ["frame", "out.uf"] {
        assert_eq!(
            uflink(folder.path(), &format!("inspect {name} --json")).json()["reduced"],
            true
        );
    }
    uflink(
        folder.path(),
        "compress out.uf -o again --reduce assimilation",
    )
    .fails_with("already reduced");
    fs::read(folder.path().join("out.uf")).unwrap()
}

fn gates(file: &[u8], name: &[u8; 2]) -> Vec<i16> {
    let rays = uf::read(file);
    let fields = rays.iter().filter_map(|ray| ray.field(name));
    let gates: Vec<i16> = fields.flat_map(|field| field.gates.clone()).collect();
    assert!(!gates.is_empty(), "the volume has no such field");
    gates
}

/// Each gate of a field, before and after.
fn gate_pairs(original: &[u8], reduced: &[u8], name: &[u8; 2]) -> Vec<(i16, i16)> {
    let before = gates(original, name);
    let after = gates(reduced, name);
    assert_eq!(before.len(), after.len());
    before.into_iter().zip(after).collect()
}

#[test]
fn assimilation_keeps_its_bounds_and_its_preview_pays_for_itself() {
    let weather = Weather {
        seed: 3,
        tilts: 4,
        rays: 360,
        gates: 150,
    };
    let file = weather.volume(0);
    let reduced = reduce(&file, "assimilation");
    uf::assert_assimilated(&file, &reduced);

    let options = Options::default();
    let alone = round_trip(&file, None, &options).len();
    let preview = round_trip(&reduced, None, &options).len();
    let after_preview = round_trip(&file, Some(&reduced), &options).len();
    assert!(preview < alone);
    assert!(100 * (preview + after_preview) < 115 * alone);
}

/// Reflectivity that climbs along and across the rays, with a little noise and a few holes.
fn ramps() -> Vec<u8> {
    uf::edited(&volume(0), |index, ray| {
        for (gate, value) in ray.fields[0].gates.iter_mut().enumerate() {
            let noise = gate * index % 5 * 9;
            *value = (40 * gate + 25 * index + noise) as i16;
            if gate % 31 == 30 {
                *value = MISSING;
            }
        }
    })
}

#[test]
fn every_smoothing_keeps_the_bound_and_leaves_other_fields_exact() {
    let ramps = ramps();
    let mut results = Vec::new();
    for smoothing in ["none", "runs", "trends", "planes"] {
        let profile = format!("[fields.DZ]\nmax-error = 0.75\nsmoothing = '{smoothing}'");
        let reduced = reduce(&ramps, &profile);
        for (exact, kept) in gate_pairs(&ramps, &reduced, b"DZ") {
            assert_eq!(exact == MISSING, kept == MISSING, "{smoothing}");
            assert!(
                exact.abs_diff(kept) <= 75,
                "{smoothing}: {exact} became {kept}"
            );
        }
        assert_eq!(gates(&ramps, b"VE"), gates(&reduced, b"VE"));
        assert!(!results.contains(&reduced), "{smoothing} changed nothing");
        results.push(reduced);
    }
}

#[test]
fn flags_are_never_rounded_and_no_value_turns_into_the_missing_one() {
    // Small velocities would round to zero, which this volume declares as missing.
    let flagged = uf::edited(&volume(0), |index, ray| {
        ray.mandatory[word::MISSING_VALUE] = 0;
        ray.fields[2].flag_gates(index % 3 == 0);
    });

    let reduced = reduce(
        &flagged,
        "fields.velocity.max-error = 2\nfields.VV.max-error = 5",
    );

    assert_eq!(gates(&flagged, b"VV"), gates(&reduced, b"VV"));
    assert_ne!(gates(&flagged, b"VE"), gates(&reduced, b"VE"));
    for (exact, kept) in gate_pairs(&flagged, &reduced, b"VE") {
        assert_eq!(exact & 1, kept & 1, "{exact} lost its flag");
        assert_eq!(exact == 0, kept == 0, "{exact} became {kept}");
        assert!(exact.abs_diff(kept) <= 200, "{exact} became {kept}");
    }
}

#[test]
fn what_is_left_of_dropped_fields_and_tilts_is_numbered_from_one() {
    let mut expected = uf::read(&volume(0));
    expected.retain(|ray| ray.mandatory[word::SWEEP] == 2);
    for (number, ray) in (1..).zip(&mut expected) {
        ray.fields.retain(|field| field.name != *b"SN");
        ray.mandatory[word::SWEEP] = 1;
        ray.mandatory[word::RECORD_NUMBER] = number;
        ray.mandatory[word::RAY_NUMBER] = number;
        ray.mark_reduced();
    }

    let reduced = reduce(&volume(0), "tilts = [2]\nfields.SN.drop = true");

    assert!(reduced == uf::write(&expected, uf::USUAL));
}

#[test]
fn a_reduced_volume_ends_with_its_last_record() {
    assert_eq!(reduce(&volume(0), "assimilation").len(), volume(0).len());
}

#[test]
fn a_volume_that_the_first_release_reduced_is_still_known_as_reduced() {
    let folder = in_repository("tests/fixtures/v1/inputs");
    assert_eq!(
        uflink(&folder, "inspect reduced.bz2 --json").json()["reduced"],
        true
    );
}

#[test]
fn a_ray_split_over_records_is_thresholded_as_one() {
    let split = forms::twin(&volume(0), "rays split over records");
    assert_eq!(
        gates(&reduce(&split, "assimilation"), b"SW"),
        gates(&reduce(&volume(0), "assimilation"), b"SW")
    );
}

#[test]
fn field_names_and_kinds_take_any_letter_case() {
    let profile = "fields.DZ.max-error = 2\nfields.velocity.max-error = 2";
    let other_case = "fields.dz.max-error = 2\nfields.Velocity.max-error = 2";
    assert!(reduce(&volume(0), other_case) == reduce(&volume(0), profile));
}

#[test]
fn a_profile_that_matches_no_field_says_so() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("in.uf"), volume(0)).unwrap();
    let remarks = |profile: &str| {
        fs::write(folder.path().join("profile.toml"), profile).unwrap();
        uflink(
            folder.path(),
            "compress in.uf -o frame --effort fast --reduce profile.toml",
        )
        .err
    };

    let misfit = remarks("fields.ZH.max-error = 2");
    assert!(
        misfit.contains("rule for ZH matches no field; this volume has DZ, SN"),
        "{misfit}"
    );
    assert!(!remarks("fields.DZ.max-error = 2").contains("warning"));
}
