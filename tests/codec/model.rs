//! The learned model: forms, motion and determinism.

use uflink::unstable::Weather;
use uflink::{Method, Options};

use crate::common::forms::twins;
use crate::common::uf::{self, DEGREE, word};
use crate::common::{bzip2, options, round_trip, summary};

fn weather(seed: u64) -> Weather {
    Weather {
        seed,
        tilts: 3,
        rays: 180,
        gates: 120,
    }
}

#[test]
fn every_form_comes_back_and_is_modelled() {
    // There are dozens of forms, so the volume is small.
    let weather = Weather {
        tilts: 2,
        rays: 90,
        ..weather(1)
    };
    let file = weather.volume(1);
    let limit = bzip2(&file).len() * 3 / 4;
    let references = twins(&weather.volume(0));
    for ((name, twin), (_, reference)) in twins(&file).into_iter().zip(references) {
        for method in [Method::Best, Method::Fast] {
            let frame = round_trip(&twin, Some(&reference), &options(method));
            assert_eq!(summary(&frame).kind, "delta", "{name}");
            assert!(frame.len() < limit, "{name}: {} bytes", frame.len());
        }
    }
}

#[test]
fn frames_are_the_same_on_every_path_and_at_any_thread_count() {
    let reference = weather(2).volume(0);
    let file = weather(2).volume(1);
    for method in [Method::Best, Method::Fast] {
        let usual = round_trip(&file, Some(&reference), &options(method));
        for (threads, portable) in [(1, true), (1, false), (2, true), (7, false)] {
            let mut forced = options(method);
            forced.threads = std::num::NonZero::new(threads);
            forced.portable = portable;
            assert!(
                round_trip(&file, Some(&reference), &forced) == usual,
                "{method}, {threads} threads, portable: {portable}"
            );
        }
    }
}

#[test]
fn a_shifted_copy_costs_a_fraction_and_an_identical_one_almost_nothing() {
    let file = Weather::full_size(3).volume(0);
    let moved = uf::shifted(&file);
    let options = Options::default();
    let delta = round_trip(&file, Some(&moved), &options);
    assert!(summary(&delta).vector_bytes > 0);
    assert!(4 * delta.len() < round_trip(&file, None, &options).len());
    assert!(round_trip(&file, Some(&file), &options).len() < 100);
}

#[test]
fn rays_are_matched_by_azimuth_and_not_by_index() {
    let file = weather(4).volume(0);
    let mut rays = uf::read(&file);
    for sweep in rays.chunk_by_mut(uf::is_same_sweep) {
        sweep.rotate_left(77);
    }
    let delta = round_trip(
        &uf::write(&rays, uf::USUAL),
        Some(&file),
        &Options::default(),
    );
    assert!(10 * delta.len() < round_trip(&file, None, &Options::default()).len());
}

#[test]
fn a_reference_that_is_not_a_volume_is_ignored() {
    assert_eq!(
        summary(&round_trip(
            &weather(5).volume(0),
            Some(b"notes"),
            &Options::default()
        ))
        .kind,
        "intra"
    );
}

#[test]
fn an_undeclared_fill_value_costs_no_more_than_missing_gates_do() {
    let file = weather(7).volume(0);
    let filled = uf::with_fields_edited(&file, |_, field| field.fill_missing_gates(0, 1));
    let clean = round_trip(&file, None, &options(Method::Fast)).len();
    let filled = round_trip(&filled, None, &options(Method::Fast)).len();
    assert!(100 * filled <= 103 * clean, "{filled} against {clean}");
}

#[test]
fn rhi_and_sector_scans_come_back() {
    let rhi = |step| uf::as_rhi(&weather(6).volume(step));
    let sector = |step| {
        let mut rays = uf::read(&weather(6).volume(step));
        rays.retain(|ray| ray.mandatory[word::AZIMUTH] < 90 * DEGREE);
        uf::write(&rays, uf::USUAL)
    };
    for (file, reference) in [
        (rhi(1), rhi(0)),
        (sector(1), sector(0)),
        (weather(6).volume(1), sector(0)),
    ] {
        let frame = round_trip(&file, Some(&reference), &Options::default());
        assert_eq!(summary(&frame).kind, "delta");
    }
}
