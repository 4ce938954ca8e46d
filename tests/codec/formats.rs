//! ODIM HDF5, CfRadial and IRIS RAW.

use std::fs;
use std::num::NonZero;

use uflink::{Error, Method, Options, Summary, compress, decompress, inspect};

use crate::common::formats::{USUAL, all_in, assert_weather, file, patched};
use crate::common::program::reduce_to;
use crate::common::{
    bzip2, copy_folder, gzip, in_repository, options, round_trip, summary, uflink,
};

/// What a frame takes beside its body.
const ENVELOPE_BYTES: usize = 48;

fn coded_fields(frame: &[u8]) -> Vec<String> {
    summary(frame)
        .fields
        .into_iter()
        .map(|it| it.name)
        .collect()
}

fn is_volume(file: &[u8]) -> bool {
    matches!(inspect(file), Ok(Summary::Volume(_)))
}

#[test]
fn every_variant_is_coded_as_planes_and_comes_back_byte_for_byte() {
    for (name, file) in all_in("sound") {
        let frame = round_trip(&file, None, &Options::default());

        assert_eq!(coded_fields(&frame), ["DZ", "VR"], "{name}");
        assert!(4 * frame.len() < 3 * bzip2(&file).len(), "{name}");
    }
}

#[test]
fn every_variant_gives_the_same_times_positions_angles_and_gates() {
    let folder = tempfile::tempdir().unwrap();
    let keep_all = folder.path().join("keep-all.toml");
    fs::write(&keep_all, "").unwrap();
    for (name, file) in all_in("sound") {
        let (_, layer) = reduce_to(keep_all.to_str().unwrap(), &file);
        assert_weather(&name, &layer, i16::MIN, 0);
    }
}

#[test]
fn every_method_for_planes_applies_and_says_its_name() {
    let earlier = file("earlier/odim.h5");
    for &method in Method::ALL {
        let frame = round_trip(&file("sound/odim.h5"), Some(&earlier), &options(method));

        assert_eq!(summary(&frame).method, method);
        let is_for_bytes = matches!(method, Method::Bzip2 | Method::LzwHuffman | Method::Stored);
        assert_eq!(coded_fields(&frame).is_empty(), is_for_bytes, "{method}");
    }
}

#[test]
fn the_previous_file_helps_with_the_bytes_outside_the_arrays_too() {
    for name in USUAL {
        let earlier = file(&format!("earlier/{name}"));
        let file = file(&format!("sound/{name}"));

        let intra = summary(&round_trip(&file, None, &Options::default()));
        let delta = summary(&round_trip(&file, Some(&earlier), &Options::default()));

        assert_eq!(delta.kind, "delta", "{name}");
        assert!(delta.other_bytes < intra.other_bytes, "{name}");
    }
}

#[test]
fn the_same_gates_in_a_file_that_is_packed_otherwise_cost_little() {
    let reference = file("sound/odim-growing.h5");
    let frame = round_trip(
        &file("sound/odim.h5"),
        Some(&reference),
        &Options::default(),
    );
    let intra = round_trip(&file("sound/odim.h5"), None, &Options::default());

    let gate_bytes = |frame| summary(frame).fields.iter().map(|it| it.bytes).sum::<u64>();
    assert!(4 * gate_bytes(&frame) < gate_bytes(&intra));
}

#[test]
fn a_files_own_preview_pays_for_much_of_it() {
    for (name, file) in all_in("sound") {
        let (_, preview) = reduce_to("assimilation", &file);
        assert_weather(&name, &preview, 500, 50);

        let after = summary(&round_trip(&file, Some(&preview), &Options::default()));
        let alone = summary(&round_trip(&file, None, &Options::default()));

        assert!(
            10 * after.fields[0].bytes < 8 * alone.fields[0].bytes,
            "{name}"
        );
    }
}

#[test]
fn a_bound_holds_for_values_that_lie_between_hundredths() {
    const GAIN: f64 = 0.503;
    let file = file("one-sweep.h5");
    let file = patched(&file, &0.5f64.to_le_bytes(), &GAIN.to_le_bytes());
    let folder = tempfile::tempdir().unwrap();
    let gates_within = |error: f64| -> Vec<f64> {
        let profile = folder.path().join("profile.toml");
        fs::write(&profile, format!("fields.DZ.max-error = {error}")).unwrap();
        let rays = crate::common::uf::read(&reduce_to(profile.to_str().unwrap(), &file).1);
        let words = rays.iter().flat_map(|ray| &ray.fields[0].gates);
        words.map(|&word| f64::from(word) / 100.0).collect()
    };

    let mut valid = 0;
    for (near, reduced) in gates_within(0.0).into_iter().zip(gates_within(0.5)) {
        if near > -300.0 {
            let exact = ((near + 40.0) / GAIN).round() * GAIN - 40.0;
            assert!((reduced - exact).abs() <= 0.5, "{reduced} for {exact}");
            valid += 1;
        }
    }
    assert!(valid > 1000);
}

#[test]
fn frames_do_not_depend_on_the_threads() {
    let earlier = file("earlier/odim.h5");
    let with_threads = |threads| {
        let mut options = Options::default();
        options.threads = NonZero::new(threads);
        round_trip(&file("sound/odim-newest.h5"), Some(&earlier), &options)
    };
    assert_eq!(with_threads(1), with_threads(16));
}

#[test]
fn what_cannot_be_unpacked_costs_no_more_than_bzip2() {
    let mut files = all_in("odd");
    for name in USUAL {
        let whole = file(&format!("sound/{name}"));
        for length in [9, 100, whole.len() / 2, whole.len() - 1] {
            files.push((
                format!("{length} bytes of {name}"),
                whole[..length].to_vec(),
            ));
        }
    }
    for (name, file) in files {
        for effort in [Method::Best, Method::Fast] {
            let frame = round_trip(&file, None, &options(effort));
            assert!(frame.len() <= bzip2(&file).len() + ENVELOPE_BYTES, "{name}");
        }
    }
}

#[test]
fn bytes_that_look_like_uf_records_do_not_hide_a_files_arrays() {
    let records = &crate::common::volume(0)[..8000];
    let file = [&file("sound/odim.h5"), records].concat();

    let frame = round_trip(&file, None, &Options::default());

    assert_eq!(coded_fields(&frame), ["DZ", "VR"]);
}

#[test]
fn an_array_of_another_encoder_stays_packed_and_is_still_read() {
    let mixed = file("odd/one-array-of-another-deflate.h5");
    let frame = round_trip(&mixed, None, &Options::default());
    assert_eq!(coded_fields(&frame), ["DZ", "VR"]);

    let foreign = file("odd/another-deflate.h5");
    assert_weather(
        "another-deflate",
        &reduce_to("assimilation", &foreign).1,
        500,
        50,
    );
    let frame = round_trip(&file("sound/odim.h5"), Some(&foreign), &Options::default());
    assert_eq!(summary(&frame).kind, "delta");
}

#[test]
fn damage_anywhere_in_a_file_or_its_reference_alters_nothing() {
    let options = options(Method::LpRlm);
    let with_reference = crate::common::options(Method::Pan);
    for name in USUAL {
        let whole = file(&format!("sound/{name}"));
        for place in (0..whole.len()).step_by(397) {
            let mut damaged = whole.clone();
            damaged[place] ^= 0x55;
            if let Ok(frame) = compress(&damaged, None, &options) {
                assert!(
                    decompress(&frame, None, &options).as_ref() == Ok(&damaged),
                    "{name}"
                );
            }
            round_trip(&whole, Some(&damaged), &with_reference);
        }
    }
}

#[test]
fn the_unpacked_size_counts_against_the_limit() {
    let file = file("sound/odim-doubles.h5");
    let mut limited = Options::default();
    limited.max_file_size = 100_000;
    let unlimited_frame = round_trip(&file, None, &Options::default());

    let frame = round_trip(&file, None, &limited);

    // The arrays that fit are still coded.
    assert!(unlimited_frame.len() < frame.len() && frame.len() < bzip2(&file).len());
    let refusal = decompress(&unlimited_frame, None, &limited);
    assert!(matches!(refusal, Err(Error::TooLarge { size, .. }) if size > 4 * 60 * 70 * 8));
    assert!(!is_volume(&crate::common::formats::file("odd/vast.h5")));
}

#[test]
fn a_wrapper_is_taken_off_a_radars_file_and_no_other() {
    let folder = tempfile::tempdir().unwrap();
    let held_after = |wrapped: &[u8]| {
        fs::write(folder.path().join("in"), wrapped).unwrap();
        uflink(folder.path(), "compress in -o frame").ok();
        let frame = fs::read(folder.path().join("frame")).unwrap();
        decompress(&frame, None, &Options::default()).unwrap()
    };
    for wrap in [gzip, bzip2] {
        for name in USUAL {
            let file = file(&format!("sound/{name}"));
            assert!(held_after(&wrap(&file)) == file, "{name}");
        }
        for name in ["odd/no-radar.h5", "odd/vast.h5"] {
            let wrapped = wrap(&file(name));
            assert!(held_after(&wrapped) == wrapped, "{name}");
        }
    }
}

#[test]
fn inspect_the_picture_alerts_and_bench_see_one_storm_in_every_format() {
    let folder = tempfile::tempdir().unwrap();
    copy_folder(&in_repository("tests/fixtures/formats"), folder.path());
    let run = |arguments: String| uflink(folder.path(), &arguments);
    let formats = ["ODIM HDF5", "CfRadial", "CfRadial", "IRIS RAW"];
    let mut alerts = Vec::new();
    for (name, (format, own_name)) in USUAL
        .into_iter()
        .zip(formats.into_iter().zip(["DBZH", "echo", "echo", "DBZ"]))
    {
        let described = run(format!("inspect sound/{name} --json --png {name}.png")).json();

        assert_eq!(described["form"]["format"], format);
        assert_eq!(described["radar"], "synth");
        assert_eq!(described["time"], "2026-02-01T00:05:00Z");
        assert_eq!(described["fields"][0]["name"], "DZ");
        assert_eq!(described["fields"][0]["own_name"], own_name);
        assert!(
            folder
                .path()
                .join(format!("{name}.png"))
                .try_exists()
                .unwrap()
        );
        alerts.push(run(format!("alert sound/{name}")).ok());
    }
    alerts.dedup();
    assert_eq!(alerts.len(), 1);
    assert_eq!(alerts[0].lines().count(), 1);
    assert!(
        !run("bench earlier --intra".to_owned())
            .ok()
            .contains("applies only")
    );
}
