//! The glance and the sketch keep their promises.

use std::fs;

use uflink::unstable::Weather;

use crate::common::layers::{
    MOST_GLANCE_BYTES, assert_glance, assert_regular, assert_sketch, with_split_cut,
};
use crate::common::program::reduce_to;
use crate::common::uf::{self, MISSING, field_word};
use crate::common::{forms, uflink, volume};
use crate::folder_with_volumes;

fn valid_gates(file: &[u8], name: &[u8; 2]) -> usize {
    let rays = uf::read(file);
    let fields = rays.iter().filter_map(|ray| ray.field(name));
    fields
        .flat_map(|field| &field.gates)
        .filter(|&&gate| gate != MISSING)
        .count()
}

#[test]
fn a_sketch_has_each_echo_and_its_velocity_within_their_bounds() {
    let (_, sketch) = reduce_to("sketch", &volume(0));

    assert_sketch(&volume(0), &sketch, b"VE");
}

#[test]
fn a_split_cut_keeps_velocity_only_where_its_other_half_has_an_echo() {
    let split = with_split_cut(&volume(0));

    let (_, sketch) = reduce_to("sketch", &split);

    assert_sketch(&split, &sketch, b"VE");
    let (_, unsplit) = reduce_to("sketch", &volume(0));
    assert_eq!(
        valid_gates(&sketch, b"VE"),
        3 * valid_gates(&unsplit, b"VE")
    );
}

#[test]
fn a_small_tilt_is_not_merged() {
    let (_, glance) = reduce_to("glance", &volume(0));

    assert_glance(&volume(0), &glance);
    let rays = uf::read(&glance);
    assert_eq!(rays.len(), 60);
    assert_eq!(rays[0].fields[0].header[field_word::SPACING], 915);
}

#[test]
fn a_glance_of_a_sky_full_of_noise_fits_and_keeps_the_strongest() {
    let fine = Weather {
        seed: 1,
        tilts: 1,
        rays: 720,
        gates: 600,
    };
    for greatest in [7000, i16::MAX] {
        let mut random = fastrand::Rng::with_seed(1);
        let noise = uf::edited(&fine.volume(0), |_, ray| {
            ray.fields[0].gates.fill_with(|| random.i16(0..=greatest));
        });

        let (frame, glance) = reduce_to("glance", &noise);

        assert!(
            (2000..=MOST_GLANCE_BYTES).contains(&frame.len()),
            "{}",
            frame.len()
        );
        assert_glance(&noise, &glance);
    }
}

#[test]
fn the_layers_of_every_form_are_regular() {
    let rhi = ("an RHI", uf::as_rhi(&volume(0)));
    for (name, twin) in forms::twins(&volume(0)).into_iter().chain([rhi]) {
        println!("{name}");
        for layer in ["glance", "sketch"] {
            let (_, file) = reduce_to(layer, &twin);

            assert_regular(&file);
        }
    }
}

#[test]
fn a_volume_without_reflectivity_has_neither() {
    let folder = tempfile::tempdir().unwrap();
    let doppler = uf::edited(&volume(0), |_, ray| drop(ray.fields.remove(0)));
    fs::write(folder.path().join("a.uf"), doppler).unwrap();

    for layer in ["glance", "sketch"] {
        uflink(
            folder.path(),
            &format!("compress a.uf -o frame --reduce {layer}"),
        )
        .fails_with("no reflectivity");
    }
}

#[test]
fn a_profile_file_that_is_named_like_a_layer_is_still_used() {
    let folder = folder_with_volumes();
    fs::write(folder.path().join("sketch"), "tilts = [2]").unwrap();

    uflink(folder.path(), "compress a.uf -o frame --reduce sketch").ok();

    uflink(folder.path(), "decompress frame -o out.uf").ok();
    let rays = uf::read(&fs::read(folder.path().join("out.uf")).unwrap());
    assert_eq!(rays.len(), 60);
}
