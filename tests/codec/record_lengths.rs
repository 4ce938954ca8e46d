//! UF is found whatever the length of its records, although a marker can look like a tag.

use uflink::{Method, Options, Summary, inspect};

use crate::common::uf::{self, Form, USUAL, rays_of_length};
use crate::common::{options, round_trip, summary, volume};

fn every_form() -> Vec<Form> {
    let mut forms = Vec::new();
    for (marker_bytes, marker_trails) in [(0, false), (2, false), (2, true), (4, false), (4, true)]
    {
        for (little_markers, little_words) in
            [(false, false), (false, true), (true, false), (true, true)]
        {
            forms.push(Form {
                marker_bytes,
                marker_trails,
                little_markers,
                little_words,
                ..USUAL
            });
        }
    }
    forms
}

#[test]
fn records_are_found_at_every_length_behind_every_marker() {
    let sample = uf::write(&uf::read(&volume(0))[..3], USUAL);
    // Every low byte of a marker, and every length whose high byte is `F` or `U`.
    let lengths = (140..2200).chain(0x4600..0x4700).chain(0x5500..0x5600);
    for length in lengths.step_by(2) {
        let rays = rays_of_length(&sample, length);
        for (place, form) in every_form().into_iter().enumerate() {
            let file = uf::write(&rays, form);
            let swapped_text = uf::with_bytes_swapped(&uf::write(
                &rays,
                Form {
                    little_words: false,
                    ..form
                },
            ));
            for file in [file, swapped_text] {
                let Ok(Summary::Volume(volume)) = inspect(&file) else {
                    panic!("no volume at {length} bytes, in form {place}");
                };
                let found = (volume.form.records, volume.sweeps[0].fields.len());
                assert_eq!(found, (3, 1), "at {length} bytes, in form {place}");
            }
        }
    }
}

#[test]
fn a_misleading_length_costs_no_more_than_its_neighbour() {
    for method in [Method::Best, Method::Fast, Method::Pan] {
        let frames_at = |length| {
            let file = uf::write(&rays_of_length(&volume(0), length), USUAL);
            let moved = uf::shifted(&file);
            [None, Some(&file[..])].map(|reference| round_trip(&moved, reference, &options(method)))
        };
        let [intra, delta] = frames_at(582);
        let [usual_intra, usual_delta] = frames_at(584);

        assert!(100 * intra.len() < 103 * usual_intra.len(), "{method}");
        assert!(100 * delta.len() < 103 * usual_delta.len(), "{method}");
        // Only a frame that older releases would misread has the new version.
        let versions = [intra, delta, usual_delta].map(|frame| summary(&frame).version);
        assert_eq!(versions, [1, 2, 1]);
    }
}

#[test]
fn a_decoder_of_version_1_is_given_no_reference_that_it_would_misread() {
    let [earlier, file] = [0, 1].map(|step| uf::write(&rays_of_length(&volume(step), 582), USUAL));
    let mut options = Options::default();
    options.frame_version = uflink::unstable::FrameVersion::One;

    let frame = summary(&round_trip(&file, Some(&earlier), &options));

    assert_eq!(
        (frame.version, frame.kind, frame.fields.len()),
        (1, "intra", 1)
    );
}
