//! Synthetic volumes from a ship that rolls, and whose headers have gaps.

use serde_json::Value;
use uflink::unstable::Weather;

use crate::common::uf::{self, DEGREE, word};
use crate::common::uflink;

const TILTS: usize = 5;
const RAYS: usize = 360;

fn level_volume() -> Vec<u8> {
    Weather {
        seed: 3,
        tilts: TILTS,
        rays: RAYS,
        gates: 80,
    }
    .volume(0)
}

/// Each with sweep numbers, and with a number that never advances.
fn rolling_volumes() -> Vec<Vec<u8>> {
    let mut volumes = Vec::new();
    for (degrees, rays_a_roll) in [(0.2, 100.0), (0.5, 57.0), (2.0, 250.0)] {
        let rolling = uf::rolling(&level_volume(), degrees, rays_a_roll);
        volumes.push(uf::edited(&rolling, |_, ray| {
            ray.mandatory[word::SWEEP] = 1
        }));
        volumes.push(rolling);
    }
    volumes
}

fn run(file: &[u8], arguments: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("in.uf"), file).unwrap();
    uflink(folder.path(), arguments).ok()
}

fn inspect(file: &[u8]) -> Value {
    serde_json::from_str(&run(file, "inspect in.uf --json")).unwrap()
}

fn rays_of_each_sweep(file: &[u8]) -> Vec<u64> {
    let summary = inspect(file);
    let sweeps = summary["sweeps"].as_array().unwrap();
    sweeps
        .iter()
        .map(|sweep| sweep["rays"].as_u64().unwrap())
        .collect()
}

#[test]
fn sweeps_and_storms_survive_a_fixed_angle_that_follows_the_roll() {
    let storms = run(&level_volume(), "alert in.uf").lines().count();
    assert!(storms > 0);

    for file in rolling_volumes() {
        assert_eq!(rays_of_each_sweep(&file), [RAYS as u64; TILTS]);
        assert_eq!(run(&file, "alert in.uf").lines().count(), storms);
    }
}

#[test]
fn the_lowest_tilt_of_a_rolling_ship_keeps_all_its_rays_and_no_others() {
    let azimuths = |rays: &[uf::Ray]| -> Vec<i16> {
        rays.iter()
            .map(|ray| ray.mandatory[word::AZIMUTH])
            .collect()
    };
    for file in rolling_volumes() {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("in.uf"), &file).unwrap();
        std::fs::write(folder.path().join("lowest.toml"), "tilts = [1]").unwrap();

        uflink(
            folder.path(),
            "compress in.uf -o frame --effort fast --reduce lowest.toml",
        )
        .ok();
        uflink(folder.path(), "decompress frame -o out.uf").ok();

        let kept = uf::read(&std::fs::read(folder.path().join("out.uf")).unwrap());
        assert_eq!(azimuths(&kept), azimuths(&uf::read(&file)[..RAYS]));
    }
}

#[test]
fn steady_sectors_under_one_sweep_number_are_told_apart_by_their_angles() {
    let mut rays = uf::read(&level_volume());
    rays.retain(|ray| ray.mandatory[word::AZIMUTH] < 120 * DEGREE);
    rays.sort_by_key(|ray| (ray.mandatory[word::SWEEP], ray.mandatory[word::AZIMUTH]));
    for ray in &mut rays {
        ray.mandatory[word::SWEEP] = 1;
    }
    assert_eq!(
        rays_of_each_sweep(&uf::write(&rays, uf::USUAL)),
        [120; TILTS]
    );
}

#[test]
fn a_position_that_the_lowest_tilt_lacks_is_taken_from_the_other_rays() {
    let with_gap = uf::edited(&level_volume(), |index, ray| {
        if index < RAYS {
            ray.set_position(0, 0);
        }
    });
    assert_eq!(
        run(&with_gap, "alert in.uf"),
        run(&level_volume(), "alert in.uf")
    );
}

#[test]
fn a_volumes_time_is_its_earliest_rays() {
    let mut rays = uf::read(&level_volume());
    rays.reverse();
    assert_eq!(
        inspect(&uf::write(&rays, uf::USUAL))["time"],
        "2026-02-01T00:00:00Z"
    );
}
