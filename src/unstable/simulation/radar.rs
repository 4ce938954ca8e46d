//! The files that the simulated radar processor writes. They are synthetic.

use std::sync::LazyLock;

use fastrand::Rng;

use crate::formats::Weather;

const STEPS: u32 = 12;
const LONGEST_OTHER_FILE: usize = 60_000;
const OTHER_FILE_ONE_IN: u32 = 4;

/// Two strategies, small enough to be made and reduced thousands of times.
static VOLUMES: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
    let mut volumes = Vec::new();
    for tilts in [1, 2] {
        let weather = Weather {
            seed: 1,
            tilts,
            rays: 36,
            gates: 30,
        };
        volumes.extend((0..STEPS).map(|step| weather.volume(step)));
    }
    volumes
});

/// Volumes repeat, so that files with the same content and different names occur.
pub(super) fn any_file(random: &mut Rng) -> Vec<u8> {
    if random.u32(..OTHER_FILE_ONE_IN) == 0 {
        let length = random.usize(..LONGEST_OTHER_FILE);
        return noise(length, random);
    }
    volume(random.usize(..VOLUMES.len()))
}

pub(super) fn volume(index: usize) -> Vec<u8> {
    VOLUMES[index].clone()
}

pub(super) fn noise(length: usize, random: &mut Rng) -> Vec<u8> {
    let mut bytes = vec![0; length];
    random.fill(&mut bytes);
    bytes
}
