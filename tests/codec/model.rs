//! The learned model: forms, motion and determinism.

use uflink::unstable::Weather;
use uflink::{Method, Options};

use crate::common::{options, round_trip, summary, uf};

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
    let (reference, file) = (weather(1).volume(0), weather(1).volume(1));
    let bzip2 = crate::common::bzip2(&file).len();
    for ((name, twin), (_, earlier)) in uf::twins(&file).into_iter().zip(uf::twins(&reference)) {
        for method in [Method::Best, Method::Fast] {
            let frame = round_trip(&twin, Some(&earlier), &options(method));
            assert_eq!(summary(&frame).kind, "delta", "{name}");
            assert!(
                frame.len() < bzip2 * 3 / 4,
                "{name}: {} bytes against bzip2's {bzip2}",
                frame.len()
            );
        }
    }
}

#[test]
fn frames_are_the_same_on_every_path_and_at_any_thread_count() {
    let (reference, file) = (weather(2).volume(0), weather(2).volume(1));
    for method in [Method::Best, Method::Fast] {
        let usual = round_trip(&file, Some(&reference), &options(method));
        for (threads, portable) in [(1, true), (1, false), (2, true), (7, false)] {
            let mut forced = options(method);
            (forced.threads, forced.portable) = (std::num::NonZero::new(threads), portable);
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
    let (moved, options) = (uf::shifted(&file), Options::default());
    let delta = round_trip(&file, Some(&moved), &options);
    assert!(summary(&delta).vector_bytes > 0);
    assert!(4 * delta.len() < round_trip(&file, None, &options).len());
    assert!(round_trip(&file, Some(&file), &options).len() < 100);
}

#[test]
fn rays_are_matched_by_azimuth_and_not_by_index() {
    let file = weather(4).volume(0);
    let mut rays = uf::read(&file);
    rays.chunks_mut(180).for_each(|sweep| sweep.rotate_left(77));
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
    let fill = |gate: &mut i16| *gate = if *gate == uf::MISSING { 1 } else { *gate };
    let filled = uf::edited(&file, |_, ray| {
        ray.fields
            .iter_mut()
            .for_each(|field| field.gates.iter_mut().for_each(fill))
    });
    let [clean, filled] =
        [file, filled].map(|file| round_trip(&file, None, &options(Method::Fast)).len());
    assert!(100 * filled <= 103 * clean, "{filled} against {clean}");
}

#[test]
fn rhi_and_sector_scans_come_back() {
    let rhi = |step| {
        uf::edited(&weather(6).volume(step), |index, ray| {
            ray.mandatory[32..35].copy_from_slice(&[640, (index % 180) as i16 * 16, 3])
        })
    };
    let sector = |step| {
        uf::write(
            &uf::read(&weather(6).volume(step))
                .into_iter()
                .filter(|ray| ray.mandatory[32] < 90 * 64)
                .collect::<Vec<_>>(),
            uf::USUAL,
        )
    };
    for (file, reference) in [
        (rhi(1), rhi(0)),
        (sector(1), sector(0)),
        (weather(6).volume(1), sector(0)),
    ] {
        assert_eq!(
            summary(&round_trip(&file, Some(&reference), &Options::default())).kind,
            "delta"
        );
    }
}
