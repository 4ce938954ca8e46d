//! What this release adds: frames of version 2, methods 10 and 11, and the metadata of layers.

use std::fs;

use uflink::{Options, decompress};

use crate::common::program::frame_as_cfradial;
use crate::common::{bunzip2, in_repository, summary};

const METHOD_PLACE: usize = 5;

fn fixture(name: &str) -> Vec<u8> {
    let path = in_repository("tests/fixtures/v3").join(name);
    if name.ends_with(".bz2") {
        bunzip2(&path)
    } else {
        fs::read(path).unwrap()
    }
}

/// A frame holds its file's hash, which decoding checks.
#[test]
fn a_frame_of_version_2_decodes() {
    let frame = fixture("misleading-length.frame");
    let reference = fixture("misleading-length.reference.bz2");

    assert_eq!(summary(&frame).version, 2);
    assert_eq!(
        decompress(&frame, Some(&reference), &Options::default()).err(),
        None
    );
}

/// All are synthetic. Each reference is itself kept as a frame.
#[test]
fn frames_of_method_10_decode() {
    let frame = |name: &str| fixture(&format!("method-10/{name}.frame"));
    let cases = [
        ("ship.fast", Some("earlier-ship.best")),
        ("ship.best", Some("ship.reduced")),
        ("grids.best", Some("earlier-grids.fast")),
        ("ramps-in-parts.fast", None),
    ];
    for (name, reference) in cases {
        let options = Options::default();
        let reference = reference.map(|name| decompress(&frame(name), None, &options).unwrap());

        let decoded = decompress(&frame(name), reference.as_deref(), &options);

        assert_eq!(decoded.err(), None, "{name}");
        assert_eq!(frame(name)[METHOD_PLACE], 10, "{name}");
    }
}

#[test]
fn a_frame_of_method_11_decodes() {
    let frame = fixture("stored.frame");

    let file = decompress(&frame, None, &Options::default()).unwrap();

    assert_eq!((frame[METHOD_PLACE], file.len()), (11, 300));
}

#[test]
fn a_labelled_frame_decodes_and_names_its_file() {
    let frame = fixture("labelled.frame");

    let described = summary(&frame);

    assert_eq!(described.name.as_deref(), Some("rhi.uf"));
    assert_eq!(described.scan_time.as_deref(), Some("2026-02-01T00:00:00Z"));
    assert_eq!(decompress(&frame, None, &Options::default()).err(), None);
}

/// The variables lie at the end, so the header is free to gain attributes.
#[test]
fn a_layers_metadata_gives_the_same_rays_and_statuses() {
    for (name, variable_bytes) in [("ship", 37_644), ("odim", 52_816), ("uf", 46_068)] {
        let expected = fixture(&format!("{name}.nc.bz2"));

        let layer = frame_as_cfradial(&fixture(&format!("{name}.frame")));

        assert!(
            layer.ends_with(&expected[expected.len() - variable_bytes..]),
            "{name}"
        );
    }
}
