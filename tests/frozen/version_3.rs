//! What this release adds: frames of version 2, and the metadata of layers.

use std::fs;

use uflink::{Options, decompress};

use crate::common::program::frame_as_cfradial;
use crate::common::{bunzip2, in_repository, summary};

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
