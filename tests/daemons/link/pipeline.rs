//! Several files under way at once, and the choice of effort.

use std::time::Duration;

use uflink::{Method, compress};

use crate::common::proxy::DOWN;
use crate::common::rig::Rig;
use crate::common::{noise, options, volume};

#[test]
fn files_cross_and_are_published_in_order_while_no_answer_gets_back() {
    let (rig, ship, shore) = Rig::running("method = 'best'\norder = 'oldest-first'");
    rig.deliver(&ship, "first", b"first");
    rig.proxy
        .set(|conditions| conditions.allowance[DOWN] = Some(0));

    for name in 0..10 {
        rig.put(name.to_string(), &noise(name, 100));
        rig.expect(format!("ship/{name}"), &noise(name, 100));
    }

    assert_eq!(ship.lines("delivered").len(), 1);
    rig.proxy
        .set(|conditions| conditions.allowance[DOWN] = None);
    rig.await_queue(0);
    assert_eq!(
        shore.await_deliveries(11, "file")[1..].concat(),
        "0123456789"
    );
}

#[test]
fn a_volume_is_coded_against_one_that_is_not_confirmed_yet() {
    let small = |step| {
        uflink::unstable::Weather {
            seed: 5,
            tilts: 1,
            rays: 20,
            gates: 20,
        }
        .volume(step)
    };
    let (rig, ship, shore) = Rig::running("method = 'best'");
    rig.deliver(&ship, "first", b"first");
    rig.proxy
        .set(|conditions| conditions.allowance[DOWN] = Some(0));

    for step in 0..2 {
        rig.put(format!("{step}.uf"), &small(step));
        rig.expect(format!("ship/{step}.uf"), &small(step));
    }

    assert_eq!(shore.await_deliveries(3, "frame")[1..], ["intra", "delta"]);
}

/// The method by which a volume goes on a link of this speed, with these settings.
fn method_used(bytes_a_second: f64, settings: &str) -> Method {
    let rig = Rig::new();
    rig.append("ship.toml", settings);
    rig.proxy.shape(bytes_a_second, Duration::from_millis(100));
    let _shore = rig.shore();
    let ship = rig.ship();
    // A busy host can delay a probe, and this shows the speed too.
    rig.deliver(&ship, "first", &noise(1, bytes_a_second as usize));

    rig.deliver(&ship, "a.uf", &volume(0));

    let length_by = |method| compress(&volume(0), None, &options(method)).unwrap().len() as u64;
    let sent = ship.await_frame_bytes("a.uf");
    [Method::Best, Method::Fast]
        .into_iter()
        .find(|&method| length_by(method) == sent)
        .unwrap()
}

#[test]
fn by_default_a_volume_goes_by_best_on_a_thin_link_and_by_fast_on_a_broad_one() {
    assert_eq!(method_used(4000.0, ""), Method::Best);
    assert_eq!(method_used(1_000_000.0, ""), Method::Fast);
}

#[test]
fn a_budget_or_a_low_rate_keeps_best_on_a_broad_link() {
    assert_eq!(
        method_used(1_000_000.0, "daily-budget = '1 GB'"),
        Method::Best
    );
    assert_eq!(method_used(20_000.0, "rate = '64 kbit/s'"), Method::Best);
}
