//! Reduction profiles keep their promises.

use std::fs;

use uflink::Options;
use uflink::unstable::Weather;

use crate::common::uf::{self, MISSING};
use crate::common::{round_trip, uflink, volume};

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
    uf::read(file)
        .iter()
        .filter_map(|ray| ray.field(name))
        .flat_map(|field| field.gates.clone())
        .collect()
}

#[test]
fn assimilation_keeps_its_bounds_and_its_preview_pays_for_itself() {
    let (file, options) = (
        Weather {
            seed: 3,
            tilts: 4,
            rays: 360,
            gates: 150,
        }
        .volume(0),
        Options::default(),
    );
    let reduced = reduce(&file, "assimilation");
    uf::assert_assimilated(&file, &reduced);
    let (alone, preview) = (
        round_trip(&file, None, &options).len(),
        round_trip(&reduced, None, &options).len(),
    );
    assert!(
        preview < alone
            && (preview + round_trip(&file, Some(&reduced), &options).len()) * 100 < alone * 115
    );
}

#[test]
fn every_smoothing_keeps_the_bound_and_leaves_other_fields_exact() {
    let ramps = uf::edited(&volume(0), |ray, fields| {
        let ramp = |(gate, value): (usize, &mut i16)| {
            *value = if gate % 31 == 30 {
                MISSING
            } else {
                (gate * 40 + ray * 25 + gate * ray % 5 * 9) as i16
            }
        };
        fields.fields[0].gates.iter_mut().enumerate().for_each(ramp);
    });
    let mut results = Vec::new();
    for smoothing in ["none", "runs", "trends", "planes"] {
        let reduced = reduce(
            &ramps,
            &format!("[fields.DZ]\nmax-error = 0.75\nsmoothing = '{smoothing}'"),
        );
        for (exact, kept) in gates(&ramps, b"DZ").into_iter().zip(gates(&reduced, b"DZ")) {
            assert!(
                (exact == MISSING) == (kept == MISSING) && exact.abs_diff(kept) <= 75,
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
    let flagged = uf::edited(&volume(0), |index, ray| {
        ray.mandatory[44] = 0;
        ray.fields[2].header[20] = i16::from_be_bytes(*b"FL");
        ray.fields[2]
            .gates
            .iter_mut()
            .filter(|gate| **gate != MISSING)
            .for_each(|gate| *gate |= (index % 3 == 0) as i16);
    });
    let reduced = reduce(
        &flagged,
        "fields.velocity.max-error = 2\nfields.VV.max-error = 5",
    );
    assert_eq!(gates(&flagged, b"VV"), gates(&reduced, b"VV"));
    assert_ne!(gates(&flagged, b"VE"), gates(&reduced, b"VE"));
    for (exact, kept) in gates(&flagged, b"VE")
        .into_iter()
        .zip(gates(&reduced, b"VE"))
    {
        assert!(
            exact & 1 == kept & 1 && exact.abs_diff(kept) <= 200 && (exact == 0) == (kept == 0),
            "{exact} became {kept}"
        );
    }
}

#[test]
fn dropped_fields_and_tilts_leave_a_valid_volume() {
    let mut expected = uf::read(&volume(0)).split_off(60);
    expected
        .iter_mut()
        .for_each(|ray| ray.fields.retain(|field| field.name != *b"SN"));
    let reduced = reduce(&volume(0), "tilts = [2]\nfields.SN.drop = true");
    assert!(uf::read(&reduced) == uf::read(&uf::write(&expected, uf::USUAL)));
}

#[test]
fn a_ray_split_over_records_is_thresholded_as_one() {
    let (_, split) = uf::twins(&volume(0))
        .into_iter()
        .find(|(name, _)| name.contains("split"))
        .unwrap();
    assert_eq!(
        gates(&reduce(&split, "assimilation"), b"SW"),
        gates(&reduce(&volume(0), "assimilation"), b"SW")
    );
}
