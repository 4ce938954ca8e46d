//! Every method: round trips, and frames that have been tampered with.

use proptest::prelude::*;
use uflink::unstable::{Weather, seal};
use uflink::{Error, Method, Options, compress, decompress};

use crate::common::{noise, options, round_trip, summary, uf, volume};
use crate::seeded;

fn tiny(step: u32) -> Vec<u8> {
    Weather {
        seed: 9,
        tilts: 2,
        rays: 12,
        gates: 24,
    }
    .volume(step)
}

fn any_method() -> impl Strategy<Value = Method> {
    prop::sample::select(Method::ALL)
}

/// Gates of every sort: extreme, missing, repeated and smooth.
fn any_gate() -> impl Strategy<Value = i16> {
    prop_oneof![
        any::<i16>(),
        Just(i16::MIN),
        Just(i16::MAX),
        Just(0),
        -20..20i16
    ]
}

fn grid(method: Method, shape: &str) -> Options {
    let mut options = options(method);
    options.grid = Some(shape.parse().unwrap());
    options
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn any_bytes_come_back(bytes in prop::collection::vec(prop_oneof![any::<u8>(), 48..50u8], 0..3000), method in any_method()) {
        match compress(&bytes, None, &options(method)) {
            Ok(frame) => prop_assert_eq!(decompress(&frame, None, &Options::default()).unwrap(), bytes),
            Err(error) => {
                prop_assert!(matches!(method, Method::Pan | Method::LpRlm | Method::Rle | Method::RleBlocks));
                prop_assert_eq!(error, Error::NotApplicable(method));
            }
        }
    }

    #[test]
    fn a_volume_with_any_gates_comes_back(gates in prop::collection::vec(any_gate(), 1..400), method in any_method(), is_delta: bool) {
        let mut values = gates.iter().cycle();
        let file = uf::edited(&tiny(1), |index, ray| {
            ray.fields[0].gates = values.by_ref().take(1 + (index * 7 + gates.len()) % 50).copied().collect();
            ray.fields[2].gates.iter_mut().zip(&mut values).for_each(|(gate, &value)| *gate = value);
        });
        round_trip(&file, Some(&tiny(0)[..]).filter(|_| is_delta), &options(method));
    }

    #[test]
    fn a_damaged_volume_comes_back(changes in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 0..150), cut in 0..600usize, method in any_method(), swapped: bool) {
        let mut damaged = tiny(1);
        damaged.truncate(damaged.len() - cut);
        changes.iter().for_each(|(place, byte)| *place.get_mut(&mut damaged) = *byte);
        let (file, reference) = if swapped { (tiny(0), damaged) } else { (damaged, tiny(0)) };
        round_trip(&file, Some(&reference), &options(method));
    }

    #[test]
    fn any_grid_comes_back(rows in 1..30usize, columns in 1..30usize, values in prop::collection::vec(any_gate(), 1..99), method in any_method()) {
        let bytes = |skip| -> Vec<u8> { values.iter().cycle().skip(skip).take(rows * columns).flat_map(|value| value.to_le_bytes()).collect() };
        round_trip(&bytes(0), Some(&bytes(1)), &grid(method, &format!("{rows}x{columns}")));
    }

    /// With the checksum mended, so that the change reaches the decoder.
    #[test]
    fn a_forged_frame_never_gives_a_wrong_file(changes in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 1..4), method in any_method()) {
        let (reference, file, mut limited) = (tiny(0), tiny(1), options(method));
        limited.max_file_size = 1 << 20;
        let mut frame = compress(&file, Some(&reference), &limited).unwrap();
        frame.truncate(frame.len() - 4);
        changes.iter().for_each(|(place, byte)| *place.get_mut(&mut frame) = *byte);
        prop_assert!(decompress(&seal(frame), Some(&reference), &limited).map_or(true, |rebuilt| rebuilt == file));
    }
}

#[test]
fn every_cut_and_every_flipped_byte_is_reported_as_damage() {
    let frame = round_trip(&tiny(0), None, &Options::default());
    for place in 4..frame.len() {
        let mut flipped = frame.clone();
        flipped[place] ^= 0x10;
        for damaged in [&frame[..place], &flipped] {
            assert!(
                matches!(
                    decompress(damaged, None, &Options::default()),
                    Err(Error::Damaged(_))
                ),
                "at {place}"
            );
        }
    }
}

#[test]
fn a_newer_frame_asks_for_an_upgrade_and_a_large_one_is_refused() {
    let frame = round_trip(&tiny(0), None, &Options::default());
    for place in [4, 5] {
        let mut newer = frame[..frame.len() - 4].to_vec();
        newer[place] = 200;
        assert!(
            decompress(&seal(newer), None, &Options::default())
                .unwrap_err()
                .to_string()
                .contains("upgrade uflink")
        );
    }
    let mut limited = Options::default();
    limited.max_file_size = 100;
    assert!(matches!(
        decompress(&frame, None, &limited),
        Err(Error::TooLarge { limit: 100, .. })
    ));
}

#[test]
fn for_other_files_the_default_is_the_smallest_method_that_applies() {
    let two_valued: Vec<u8> = noise(1, 50_000)
        .iter()
        .map(|byte| b'0' + byte % 2)
        .collect();
    let ramp: Vec<u8> = (0..100 * 120i32)
        .flat_map(|cell| ((cell / 120 * 9 + cell % 120 * 7 - 500) as i16).to_le_bytes())
        .collect();
    for (file, shape, winner) in [
        (&two_valued, None, Method::LzwHuffman),
        (&b"abc ".repeat(9999), None, Method::Bzip2),
        (&ramp, "100x120".parse().ok(), Method::Best),
    ] {
        let with = |method| {
            let mut options = options(method);
            options.grid = shape;
            compress(file, None, &options)
        };
        let default = with(Method::Best).unwrap();
        assert_eq!(summary(&default).method, winner);
        assert!(
            Method::ALL
                .iter()
                .filter(|&&method| method != Method::Fast)
                .flat_map(|&method| with(method))
                .all(|frame| frame.len() >= default.len())
        );
    }
    assert!(matches!(
        compress(&ramp, None, &grid(Method::Best, "100x121")),
        Err(Error::GridMismatch { .. })
    ));
}

#[test]
fn a_grid_gains_from_its_reference() {
    let earlier = noise(2, 2 * 64 * 64);
    let later = [&earlier[128..], &earlier[..128]].concat();
    for method in [Method::Best, Method::Pan] {
        let options = grid(method, "64x64");
        assert!(
            round_trip(&later, Some(&earlier), &options).len()
                < round_trip(&later, None, &options).len() * 2 / 3,
            "{method}"
        );
    }
}

#[test]
fn run_lengths_do_not_expand_lone_values() {
    let lone: Vec<u8> = (0..40 * 50u16)
        .flat_map(|cell| (cell % 7).to_be_bytes())
        .collect();
    assert!(
        summary(&round_trip(&lone, None, &grid(Method::Rle, "40x50"))).fields[0].bytes
            < 40 * 50 + 20
    );
}

#[test]
fn pan_finds_a_shift() {
    let (file, options) = (volume(0), options(Method::Pan));
    let gates = |frame: Vec<u8>| {
        summary(&frame)
            .fields
            .iter()
            .map(|field| field.bytes)
            .sum::<u64>()
    };
    assert!(
        2 * gates(round_trip(&uf::shifted(&file), Some(&file), &options))
            < gates(round_trip(&uf::shifted(&file), None, &options))
    );
}
