//! Every method: round trips, and frames that have been tampered with.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use uflink::unstable::{Weather, seal};
use uflink::{Error, Method, Options, compress, decompress};

use crate::common::{noise, options, round_trip, summary, uf, volume};

const MAGIC_BYTES: usize = 4;
const CHECKSUM_BYTES: usize = 4;
/// These code planes, and have no other way to fall back on.
const ONLY_FOR_PLANES: [Method; 4] = [Method::Pan, Method::LpRlm, Method::Rle, Method::RleBlocks];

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

/// Places in a file, each with the byte to put there.
fn any_changes(count: std::ops::Range<usize>) -> impl Strategy<Value = Vec<(Index, u8)>> {
    vec((any::<Index>(), any::<u8>()), count)
}

fn change(bytes: &mut [u8], changes: &[(Index, u8)]) {
    for (place, byte) in changes {
        *place.get_mut(bytes) = *byte;
    }
}

fn grid(method: Method, shape: &str) -> Options {
    let mut options = options(method);
    options.grid = Some(shape.parse().unwrap());
    options
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(300))]

    #[test]
    fn any_bytes_come_back(
        bytes in vec(prop_oneof![any::<u8>(), b'0'..=b'1'], 0..3000),
        method in any_method(),
    ) {
        if ONLY_FOR_PLANES.contains(&method) {
            let refusal = compress(&bytes, None, &options(method));
            prop_assert_eq!(refusal, Err(Error::NotApplicable(method)));
        } else {
            round_trip(&bytes, None, &options(method));
        }
    }

    #[test]
    fn a_volume_with_any_gates_comes_back(
        gates in vec(any_gate(), 1..400),
        method in any_method(),
        reference in proptest::option::of(Just(tiny(0))),
    ) {
        let mut values = gates.iter().copied().cycle();
        let file = uf::edited(&tiny(1), |index, ray| {
            let ragged_length = 1 + (index * 7 + gates.len()) % 50;
            ray.fields[0].gates = values.by_ref().take(ragged_length).collect();
            ray.fields[2].gates.fill_with(|| values.next().unwrap());
        });
        round_trip(&file, reference.as_deref(), &options(method));
    }

    #[test]
    fn a_damaged_volume_comes_back_and_serves_as_a_reference(
        changes in any_changes(0..150),
        cut in 0..600usize,
        method in any_method(),
        is_reference: bool,
    ) {
        let mut damaged = tiny(1);
        damaged.truncate(damaged.len() - cut);
        change(&mut damaged, &changes);
        if is_reference {
            round_trip(&tiny(0), Some(&damaged), &options(method));
        } else {
            round_trip(&damaged, Some(&tiny(0)), &options(method));
        }
    }

    #[test]
    fn any_grid_comes_back(
        rows in 1..30usize,
        columns in 1..30usize,
        values in vec(any_gate(), 1..99),
        method in any_method(),
    ) {
        let starting_at = |first: usize| -> Vec<u8> {
            let cells = values.iter().cycle().skip(first).take(rows * columns);
            cells.flat_map(|value| value.to_le_bytes()).collect()
        };
        let options = grid(method, &format!("{rows}x{columns}"));
        round_trip(&starting_at(0), Some(&starting_at(1)), &options);
    }

    /// With the checksum mended, so that the change reaches the decoder.
    #[test]
    fn a_forged_frame_never_gives_a_wrong_file(
        changes in any_changes(1..4),
        method in any_method(),
    ) {
        let mut limited = options(method);
        limited.max_file_size = 1 << 20;
        let mut frame = compress(&tiny(1), Some(&tiny(0)), &limited).unwrap();
        frame.truncate(frame.len() - CHECKSUM_BYTES);
        change(&mut frame, &changes);
        if let Ok(rebuilt) = decompress(&seal(frame), Some(&tiny(0)), &limited) {
            prop_assert!(rebuilt == tiny(1));
        }
    }
}

#[test]
fn every_cut_and_every_flipped_byte_is_reported_as_damage() {
    let frame = round_trip(&tiny(0), None, &Options::default());
    for place in MAGIC_BYTES..frame.len() {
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
fn a_newer_frame_asks_for_an_upgrade() {
    let frame = round_trip(&tiny(0), None, &Options::default());
    for (place, what) in [(MAGIC_BYTES, "format version"), (MAGIC_BYTES + 1, "method")] {
        let mut newer = frame[..frame.len() - CHECKSUM_BYTES].to_vec();
        newer[place] = 200;
        let error = decompress(&seal(newer), None, &Options::default()).unwrap_err();
        assert_eq!(error, Error::Newer { what, number: 200 });
        assert!(error.to_string().contains("upgrade uflink"));
    }
}

#[test]
fn a_frame_that_holds_too_much_is_refused() {
    let frame = round_trip(&tiny(0), None, &Options::default());
    let mut limited = Options::default();
    limited.max_file_size = 100;
    let size = tiny(0).len() as u64;
    assert_eq!(
        decompress(&frame, None, &limited),
        Err(Error::TooLarge { size, limit: 100 })
    );
}

#[test]
fn for_other_files_the_default_is_the_smallest_method_that_applies() {
    let two_valued: Vec<u8> = noise(1, 50_000)
        .iter()
        .map(|byte| b'0' + byte % 2)
        .collect();
    let repetitive = b"abc ".repeat(9999);
    let mut ramp = Vec::new();
    for row in 0..100i16 {
        for column in 0..120 {
            ramp.extend((9 * row + 7 * column - 500).to_le_bytes());
        }
    }

    for (file, mut options, winner) in [
        (two_valued, Options::default(), Method::LzwHuffman),
        (repetitive, Options::default(), Method::Bzip2),
        (ramp, grid(Method::Best, "100x120"), Method::Best),
    ] {
        let default = compress(&file, None, &options).unwrap();
        assert_eq!(summary(&default).method, winner);

        // `fast` is the same model, smaller, so the default never tries it.
        for &method in Method::ALL.iter().filter(|&&method| method != Method::Fast) {
            options.method = method;
            if let Ok(frame) = compress(&file, None, &options) {
                assert!(frame.len() >= default.len(), "{method} beats {winner}");
            }
        }
    }
}

#[test]
fn a_grid_of_the_wrong_size_is_refused() {
    let refusal = compress(&[0; 2 * 10 * 12], None, &grid(Method::Best, "10x13"));
    assert!(matches!(refusal, Err(Error::GridMismatch { .. })));
}

#[test]
fn a_grid_gains_from_its_reference() {
    const ROW_BYTES: usize = 2 * 64;
    let earlier = noise(2, 64 * ROW_BYTES);
    let mut later = earlier.clone();
    later.rotate_left(ROW_BYTES);
    for method in [Method::Best, Method::Pan] {
        let options = grid(method, "64x64");
        let delta = round_trip(&later, Some(&earlier), &options);
        let intra = round_trip(&later, None, &options);
        assert!(delta.len() < intra.len() * 2 / 3, "{method}");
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
    let moved = uf::shifted(&volume(0));
    let gate_bytes = |reference: Option<&[u8]>| -> u64 {
        let frame = round_trip(&moved, reference, &options(Method::Pan));
        summary(&frame).fields.iter().map(|field| field.bytes).sum()
    };
    assert!(2 * gate_bytes(Some(&volume(0))) < gate_bytes(None));
}

#[test]
fn a_compressed_file_is_stored_unless_the_decoder_lacks_that() {
    let archive = crate::common::noise(1, 300_000);
    let half_text = [&archive[..], &[b'a'; 300_000]].concat();
    let mut for_release_1_1 = Options::default();
    for_release_1_1.decoder = uflink_radar::codec::MethodSet((1 << 10) - 1);
    let method = |file, options: &Options| summary(&round_trip(file, None, options)).method;

    assert_eq!(method(&archive, &Options::default()), Method::Stored);
    assert_eq!(method(&archive, &options(Method::Fast)), Method::Stored);
    assert_eq!(method(&archive, &for_release_1_1), Method::Bzip2);
    assert_ne!(method(&half_text, &Options::default()), Method::Stored);
}
