//! Layers as CfRadial. `tests/readers.py` checks their values with Py-ART and xradar.

use std::fs;

use uflink::{Method, Options, compress};

use crate::common::formats::{described, file, mentions, own_names};
use crate::common::program::{cfradial_layer, frame_as_cfradial, reduce_to, uflink_on};
use crate::common::uf::MISSING;
use crate::common::{summary, uflink, volume};

const HAS_VALUE: u8 = 0;
const NO_ECHO: u8 = 1;
const NOT_MEASURED: u8 = 2;

#[test]
fn a_layer_has_the_radars_own_names_and_says_what_it_is() {
    let sketch = cfradial_layer("sketch", &file("cases/ship.nc"));

    assert_eq!(
        own_names(&sketch),
        ["DBZ", "DOPPLER", "DBZ_status", "DOPPLER_status"]
    );
    for text in [
        "sketch",
        "DBZ: 2.5 dBZ, DOPPLER: 2.5 m/s",
        "DBZ: 10 dBZ",
        "heading",
        "frequency",
    ] {
        assert!(mentions(&sketch, text), "{text}");
    }
}

#[test]
fn no_echo_stays_apart_from_not_measured() {
    const RAYS: usize = 60;
    const GATES: usize = 70;
    let truth = file("gates.bin");
    let (truth, _) = truth.as_chunks();
    for (layer, threshold) in [("sketch", 1000), ("assimilation", 500)] {
        let layer = cfradial_layer(layer, &file("one-sweep.h5"));

        // The only field's status is the last variable.
        let statuses = &layer[layer.len() - RAYS * GATES..];
        for (gate, (&status, &word)) in statuses.iter().zip(truth).enumerate() {
            let expected = match i16::from_be_bytes(word) {
                // The last ray was not scanned where it has no echo.
                MISSING if gate / GATES == RAYS - 1 => NOT_MEASURED,
                word if word < threshold => NO_ECHO,
                _ => HAS_VALUE,
            };
            assert_eq!(status, expected, "gate {gate}");
        }
    }
}

#[test]
fn every_method_carries_the_metadata_in_a_frame_of_version_1() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("in"), file("cases/ship.nc")).unwrap();
    let expected = cfradial_layer("essential", &file("cases/ship.nc"));
    for method in Method::ALL {
        uflink(
            folder.path(),
            &format!("compress in -o frame --reduce essential --method {method} --verify"),
        )
        .ok();

        let frame = fs::read(folder.path().join("frame")).unwrap();
        assert_eq!(summary(&frame).version, 1);
        assert!(frame_as_cfradial(&frame) == expected, "{method}");
    }
}

#[test]
fn an_older_ships_layer_is_converted_with_what_it_has() {
    let (_, uf) = reduce_to("assimilation", &volume(0));
    let frame = compress(&uf, None, &Options::default()).unwrap();

    let layer = frame_as_cfradial(&frame);

    assert_eq!(own_names(&layer), ["DZ", "SN", "VE", "VD", "SW", "VV"]);
    assert!(mentions(&layer, "unknown"));
    let [before, after] = [&uf, &layer].map(|file| described(file));
    assert_eq!((after.time, after.position), (before.time, before.position));
    assert_eq!(after.fields[0].valid_gates, before.fields[0].valid_gates);
}

#[test]
fn an_exact_file_is_never_converted() {
    let frame = compress(&volume(0), None, &crate::common::options(Method::Bzip2)).unwrap();

    assert!(frame_as_cfradial(&frame) == volume(0));
}

#[test]
fn linear_reflectivity_is_linear_again() {
    let layer = cfradial_layer("assimilation", &file("cases/linear-reflectivity.nc"));

    assert!(mentions(&layer, "mm^6 m^-3"));
    let peak = described(&layer).fields[0].max.unwrap();
    assert!((49.0..56.0).contains(&peak), "{peak}");
}

#[test]
fn a_profile_names_fields_as_the_radar_does_and_is_warned_of_invented_names() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("in"), file("cases/ship.nc")).unwrap();
    let reduce = |profile: &str| {
        fs::write(folder.path().join("profile"), profile).unwrap();
        let ran = uflink(folder.path(), "compress in -o frame --reduce profile");
        let frame = fs::read(folder.path().join("frame")).unwrap();
        (own_names(&frame_as_cfradial(&frame)), ran.err)
    };

    let (names, said) = reduce("other-fields = 'drop'\n[fields.dbz_l2]\n[fields.SW]");
    assert_eq!(names, ["DBZ_L2", "WIDTH"]);
    assert!(!said.contains("warning"), "{said}");

    let (names, said) = reduce("other-fields = 'drop'\n[fields.D1]");
    assert_eq!(names, ["DBZ_L2"]);
    assert!(said.contains("invented for DBZ_L2"), "{said}");
}

#[test]
fn essential_keeps_one_field_of_each_kind() {
    let names = |file: &[u8]| {
        let fields = described(&reduce_to("essential", file).1).fields;
        Vec::from_iter(fields.into_iter().map(|field| field.name))
    };
    assert_eq!(names(&volume(0)), ["DZ", "VE", "SW"]);
    assert_eq!(names(&file("cases/ship.nc")), ["DZ", "VR", "SW"]);

    let without = crate::common::formats::patched(&file("one-sweep.h5"), b"DBZH", b"RATE");
    uflink_on(&without, "compress in -o out --reduce essential")
        .fails_with("none of this volume's fields");
}
