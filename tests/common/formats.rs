//! The synthetic ODIM, CfRadial and IRIS files that `tests/synthetic/write.py` wrote.

use std::fs;

use super::uf::{self, DEGREE, MISSING, field_word, word};
use super::{entries, file_name, in_repository};

/// One of each format, which `earlier/` has too.
pub const USUAL: [&str; 4] = ["odim.h5", "cfradial-4.nc", "cfradial-3.nc", "iris.raw"];
const RAYS: usize = 60;
const GATES: usize = 70;
const TILTS: [i16; 2] = [DEGREE / 2, 3 * DEGREE / 2];

pub fn file(name: &str) -> Vec<u8> {
    fs::read(in_repository("tests/fixtures/formats").join(name)).unwrap()
}

/// Each file of a folder, with its name.
pub fn all_in(folder: &str) -> Vec<(String, Vec<u8>)> {
    let paths = entries(&in_repository("tests/fixtures/formats").join(folder));
    assert!(!paths.is_empty());
    let read = |path: &std::path::PathBuf| (file_name(path), fs::read(path).unwrap());
    paths.iter().map(read).collect()
}

/// With the first of these bytes replaced by as many others.
#[track_caller]
pub fn patched(file: &[u8], old: &[u8], new: &[u8]) -> Vec<u8> {
    let start = file.windows(old.len()).position(|bytes| bytes == old);
    let mut file = file.to_vec();
    file[start.expect("the bytes to replace")..][..old.len()].copy_from_slice(new);
    file
}

/// That a UF file holds the weather of `sound/`, with every gate within `error` hundredths.
/// Only gates from `least` hundredths of a dBZ are looked at.
#[track_caller]
pub fn assert_weather(name: &str, layer: &[u8], least: i16, error: i16) {
    let truth = file("gates.bin");
    let (truth, _) = truth.as_chunks();
    let truth: Vec<i16> = truth.iter().copied().map(i16::from_be_bytes).collect();
    let rays = uf::read(layer);
    assert_eq!(rays.len(), TILTS.len() * RAYS, "{name}");

    for (index, ray) in rays.iter().enumerate() {
        let second = 300 + index as i16;
        let words = |first: usize, count: usize| &ray.mandatory[first..][..count];
        assert_eq!(
            words(word::YEAR, 6),
            [2026, 2, 1, 0, second / 60, second % 60],
            "{name}"
        );
        assert_eq!(
            words(word::LATITUDE, 7),
            [21, 15, 0, -158, -30, 0, 30],
            "{name}"
        );
        let azimuth = (3 + 6 * (index % RAYS) as i16) * DEGREE;
        assert_eq!(
            words(word::AZIMUTH, 2),
            [azimuth, TILTS[index / RAYS]],
            "{name}"
        );

        let reflectivity = &truth[index * GATES..][..GATES];
        for (place, field_name) in [b"DZ", b"VR"].into_iter().enumerate() {
            let field = ray.field(field_name).unwrap();
            assert_eq!(
                field.header[field_word::SCALE..][..4],
                [100, 0, 500, 1000],
                "{name}"
            );
            let expected = &truth[(place * rays.len() + index) * GATES..][..GATES];
            for (gate, &expected) in expected.iter().enumerate() {
                let found = field.gates.get(gate).copied().unwrap_or(MISSING);
                let is_right = if expected == MISSING || reflectivity[gate] < least {
                    found == MISSING
                } else {
                    found.abs_diff(expected) <= error.cast_unsigned()
                };
                assert!(
                    is_right,
                    "{name}, ray {index}, gate {gate}: {found} for {expected}"
                );
            }
        }
    }
}

#[track_caller]
pub fn described(file: &[u8]) -> uflink::VolumeSummary {
    match uflink::inspect(file) {
        Ok(uflink::Summary::Volume(volume)) => volume,
        other => panic!("no volume: {other:?}"),
    }
}

/// What a file that is not UF calls its fields.
#[track_caller]
pub fn own_names(file: &[u8]) -> Vec<String> {
    let fields = described(file).fields.into_iter();
    fields.map(|field| field.own_name.unwrap()).collect()
}

pub fn mentions(file: &[u8], text: &str) -> bool {
    file.windows(text.len()).any(|it| it == text.as_bytes())
}
