//! Layers as CfRadial, a feed of reduced layers, a file for each sweep, and files without layers.

use crate::common::formats::{file, mentions, own_names, patched};
use crate::common::program::cfradial_layer;
use crate::common::rig::{Rig, http_get};
use crate::common::{entries, volume};

/// Under a budget no layer is skipped, however fast the link.
const EVERY_LAYER: &str = "mode = 'progressive'\ndaily-budget = '100 GB'\nalerts = true";

#[test]
fn layers_arrive_as_cfradial_once_the_shore_asks_for_that() {
    let (rig, ship, shore) = Rig::running(EVERY_LAYER);
    rig.put("before.nc", &file("cases/ship.nc"));
    ship.await_deliveries(4, "bytes");
    assert!(rig.arrival("ship.sketch/before.nc.uf").starts_with(&[0, 0]));

    rig.append("shore.toml", "layer-format = 'CfRadial'");
    shore.reload();
    shore.await_line("hanging up");
    rig.put("a.nc", &file("cases/ship.nc"));
    rig.put("b.uf", &volume(0));

    for layer in ["glance", "sketch"] {
        let by_hand = cfradial_layer(layer, &file("cases/ship.nc"));
        rig.expect(format!("ship.{layer}/a.nc"), &by_hand);
        rig.expect(
            format!("ship.{layer}/b.uf.nc"),
            &cfradial_layer(layer, &volume(0)),
        );
    }
    assert!(own_names(&rig.arrival("ship.reduced/a.nc")).contains(&"DBZ_L2".to_owned()));
    rig.expect(
        "ship.reduced/b.uf.nc",
        &cfradial_layer("assimilation", &volume(0)),
    );
    rig.expect("ship/a.nc", &file("cases/ship.nc"));
    rig.expect("ship/b.uf", &volume(0));
}

#[test]
fn a_layers_metadata_outlasts_a_restart_of_the_ship() {
    let rig = Rig::new();
    rig.append("ship.toml", "mode = 'reduced'\nprofile = 'essential'");
    rig.append("shore.toml", "layer-format = 'cfradial'");
    let mut ship = rig.ship();
    rig.put("a.nc", &file("cases/ship.nc"));
    rig.await_queue(1);

    rig.kill_and_restart_ship(&mut ship);
    let _shore = rig.shore();

    assert!(mentions(
        &rig.arrival("ship.reduced/a.nc"),
        "DOPPLER_status"
    ));
    assert_eq!(rig.await_listed("a.nc", "on-request")["layer"], "reduced");
}

#[test]
fn a_fast_link_brings_every_reduced_layer_if_it_is_told_to() {
    let rig = Rig::new();
    rig.append(
        "ship.toml",
        "mode = 'progressive'\nalways-send-reduced = true",
    );
    let _ship = rig.ship();
    // With all of its layers waiting, a volume would otherwise go straight to its exact file.
    for step in 0..3 {
        rig.put(format!("{step}.uf"), &volume(step));
    }
    rig.await_queue(12);

    let _shore = rig.shore();

    rig.await_queue(0);
    assert_eq!(entries(&rig.path("shore/inbox/ship.reduced")).len(), 3);
    assert_eq!(rig.inbox().len(), 3);
}

#[test]
fn an_upper_tilt_has_no_glance_and_neither_replaces_the_picture_nor_ends_an_alert() {
    let (rig, _ship, shore) = Rig::running(EVERY_LAYER);
    let page = || http_get(shore.address("status page"), "/ships/ship");
    let picture = || http_get(shore.address("status page"), "/ships/ship/latest.png");
    let image = |response: String| response.split_once("\r\n\r\n").unwrap().1.to_owned();
    let mut pictures = Vec::new();

    for name in ["0.nc", "1.nc", "2.nc"] {
        rig.put(name, &file(&format!("sweep-files/{name}")));
        // The list comes from the same thread as the page, which has then seen the exact file.
        rig.await_listed(name, "complete");
        pictures.push(image(picture()));
    }

    pictures.dedup();
    assert_eq!(pictures.len(), 1);
    assert!(page().contains("Storm alerts: 1"));
    assert_eq!(entries(&rig.path("shore/inbox/ship.glance")).len(), 1);
    assert_eq!(entries(&rig.path("shore/inbox/ship.sketch")).len(), 3);
}

#[test]
fn the_lowest_tilt_takes_the_picture_even_if_it_arrives_after_the_upper_ones() {
    let picture_after = |names: &[&str]| {
        let rig = Rig::new();
        let _ship = rig.ship();
        for (count, name) in (1..).zip(names) {
            rig.put(name, &file(&format!("sweep-files/{name}")));
            rig.await_queue(count);
        }
        let shore = rig.shore();
        for name in names {
            rig.await_listed(name, "complete");
        }
        let response = http_get(shore.address("status page"), "/ships/ship/latest.png");
        response.split_once("\r\n\r\n").unwrap().1.to_owned()
    };

    assert!(picture_after(&["0.nc", "1.nc", "2.nc"]) == picture_after(&["0.nc"]));
}

#[test]
fn a_radars_file_without_layers_raises_a_warning_on_both_sides_until_a_good_one_comes() {
    let (rig, ship, _shore) = Rig::running("mode = 'progressive'");

    rig.deliver(&ship, "1.nc", &file("defects/no-heading.nc"));

    for side in ["ship", "shore"] {
        let message = rig.await_alarm(side, "no-layers");
        assert!(
            message.contains("1.nc") && message.contains("georefs_applied"),
            "{message}"
        );
    }
    assert_eq!(rig.run("status --config ship.toml").code, Some(1));

    rig.put("2.nc", &file("cases/ship.nc"));
    rig.await_all_well("ship");

    rig.put("3.h5", &file("odd/unknown-filter.h5"));
    let message = rig.await_alarm("ship", "no-layers");
    assert!(message.contains("looks like a radar's file"), "{message}");
}

#[test]
fn a_file_with_many_rays_that_cannot_be_placed_raises_the_warning_too() {
    let (rig, _ship, _shore) = Rig::running("mode = 'progressive'");
    // Hours in place of seconds make the gaps in the navigation too long to bridge.
    let slow = patched(
        &file("cases/fixes-missing.nc"),
        b"seconds since",
        b"hours   since",
    );

    rig.put("1.nc", &slow);

    assert!(
        rig.await_alarm("ship", "no-layers")
            .contains("9 of its rays")
    );
    rig.arrival("ship.glance/1.nc.uf");
}
