//! Frames that a release made.

use std::fs;

use uflink::{Options, decompress};

use crate::common::{entries, file_name};
use crate::fixtures::{self, NO_REFERENCE, input};

const FRAMES: usize = 66;

#[test]
fn every_frozen_frame_decodes_with_and_without_vector_instructions() {
    let frames = entries(&fixtures::path("frames"));
    assert_eq!(frames.len(), FRAMES);

    for path in frames {
        let name = file_name(&path);
        let [file, reference, _method] = name.split('.').collect::<Vec<_>>()[..] else {
            panic!("{name} is not FILE.REFERENCE.METHOD");
        };
        let reference = match reference {
            NO_REFERENCE => None,
            name => Some(input(name)),
        };
        let frame = fs::read(&path).unwrap();
        for portable in [false, true] {
            let mut options = Options::default();
            options.portable = portable;
            let rebuilt = decompress(&frame, reference.as_deref(), &options);
            assert!(rebuilt == Ok(input(file)), "{name}");
        }
    }
}
