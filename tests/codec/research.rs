//! Files of floats as a research ship writes them, and HDF5 or netCDF files that are no radar's.

use std::num::NonZero;

use uflink::{Error, Method, Options, Summary, compress, decompress, inspect};
use uflink_radar::codec::MethodSet;

use crate::common::formats::file;
use crate::common::{bzip2, grids, options, round_trip, summary, uflink};

const METHOD_PLACE: usize = 5;
const GATES: u64 = 2 * 60 * 70;

/// The bytes that a frame of the synthetic ship's volume spends on a field, by its own name.
fn bytes_of(own_name: &str, frame: &[u8]) -> u64 {
    let Ok(Summary::Volume(volume)) = inspect(&file("research/ship.nc")) else {
        panic!("it is a volume");
    };
    let is_meant = |name: &Option<String>| name.as_deref() == Some(own_name);
    let field = volume
        .fields
        .iter()
        .find(|it| is_meant(&it.own_name))
        .unwrap();
    let shares = summary(frame).fields;
    shares
        .iter()
        .find(|it| it.name == field.name)
        .unwrap()
        .bytes
}

#[test]
fn a_masked_copy_costs_next_to_nothing_though_its_original_comes_later() {
    for method in [Method::Best, Method::Fast] {
        let frame = round_trip(&file("research/ship.nc"), None, &options(method));

        let copies = ["POWER_QC", "PHASE_QC", "WILD_QC"].map(|name| bytes_of(name, &frame));

        assert!(copies.iter().sum::<u64>() < 200, "{method}: {copies:?}");
    }
}

#[test]
fn a_field_that_follows_another_under_other_levels_costs_little() {
    let frame = round_trip(&file("research/ship.nc"), None, &Options::default());

    assert!(10 * bytes_of("RATIO", &frame) < bytes_of("POWER", &frame));
    assert!(5 * bytes_of("CORRECTED", &frame) < bytes_of("POWER", &frame));
}

#[test]
fn floats_that_never_recur_cost_little_more_than_their_own_noise() {
    let frame = round_trip(&file("research/ship.nc"), None, &Options::default());

    // A sign, 23 bits of fraction, and about three and a quarter for the exponent.
    assert!(8 * bytes_of("WILD", &frame) < 29 * GATES);
    assert!(summary(&frame).header_bytes < 1000);
}

#[test]
fn the_arrays_of_a_file_that_is_no_radars_are_unpacked() {
    for name in ["research/grids-4.nc", "research/grids-3.nc"] {
        for method in [Method::Best, Method::Fast] {
            let frame = round_trip(&file(name), None, &options(method));

            assert!(4 * frame.len() < 3 * bzip2(&file(name)).len(), "{name}");
        }
    }
}

#[test]
fn an_array_that_the_reference_has_too_costs_nothing() {
    const TERRAIN_BYTES: usize = 36 * 40 * 3;
    let grids = file("research/grids-4.nc");
    let earlier = file("research/earlier-grids-4.nc");

    let intra = round_trip(&grids, None, &Options::default());
    let delta = round_trip(&grids, Some(&earlier), &Options::default());

    assert!(delta.len() + TERRAIN_BYTES < intra.len());
}

#[test]
fn a_decoder_of_release_1_1_gets_method_9() {
    let ship = file("research/ship.nc");
    let earlier = file("research/earlier-ship.nc");
    let mut old = Options::default();
    old.decoder = MethodSet((1 << 10) - 1);

    let frames = [&Options::default(), &old].map(|it| round_trip(&ship, Some(&earlier), it));

    assert_eq!(frames.each_ref().map(|it| it[METHOD_PLACE]), [10, 9]);
    assert!(frames[0].len() < frames[1].len() && frames[1].len() < bzip2(&ship).len());
}

#[test]
fn frames_depend_on_neither_the_threads_nor_the_vector_instructions() {
    let earlier = file("research/earlier-ship.nc");
    let cases = [
        (file("research/ship.nc"), Some(&earlier[..]), Method::Best),
        // Its one field is cut into parts.
        (grids::ramps(), None, Method::Fast),
    ];
    for (file, reference, method) in cases {
        let frame_with = |threads, portable| {
            let mut options = options(method);
            options.threads = NonZero::new(threads);
            options.portable = portable;
            round_trip(&file, reference, &options)
        };
        assert!(frame_with(1, true) == frame_with(16, false));
    }
}

#[test]
fn with_too_little_memory_the_codec_says_how_much_it_needs_and_that_is_enough() {
    let ship = file("research/ship.nc");
    let frame = round_trip(&ship, None, &Options::default());
    let with_enough = |work: &dyn Fn(&Options) -> Result<Vec<u8>, Error>| {
        let mut options = Options::default();
        options.max_memory = 1_000_000;
        let mut refusals = 0;
        loop {
            match work(&options) {
                Err(Error::NeedsMemory { needed }) if needed > options.max_memory => {
                    options.max_memory = needed;
                    refusals += 1;
                }
                outcome => return (outcome, refusals > 0),
            }
        }
    };

    assert!(with_enough(&|options| compress(&ship, None, options)) == (Ok(frame.clone()), true));
    assert!(with_enough(&|options| decompress(&frame, None, options)) == (Ok(ship.clone()), true));
}

#[test]
fn damage_anywhere_in_such_a_file_or_its_reference_alters_nothing() {
    let options = options(Method::Fast);
    for (name, stride) in [("ship.nc", 9973), ("grids-4.nc", 997), ("grids-3.nc", 9973)] {
        let whole = file(&format!("research/{name}"));
        for place in (0..whole.len()).step_by(stride).chain((4..200).step_by(19)) {
            let mut damaged = whole.clone();
            damaged[place] ^= 0x55;
            round_trip(&damaged, Some(&whole), &options);
            round_trip(&whole, Some(&damaged), &options);
        }
    }
}

#[test]
fn compress_warns_of_arrays_that_its_limit_leaves_packed() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("in.nc"), file("research/grids-4.nc")).unwrap();
    let said = |limit: &str| {
        let command = format!("compress in.nc -o frame --max-file-size {limit}");
        uflink(folder.path(), &command).err
    };

    assert!(said("50kB").contains("stay packed; raise --max-file-size"));
    assert!(!said("1MB").contains("warning"));
}

#[test]
fn a_glance_reads_no_array_but_its_own() {
    let mut ship = file("research/ship.nc");
    let whole = crate::common::program::reduce_to("glance", &ship);
    // This lies within the last field, which is noise and so takes a tenth of the file.
    let place = ship.len() - 25_000;
    ship[place] ^= 0x55;

    assert!(matches!(inspect(&ship), Ok(Summary::Other { .. })));
    assert!(crate::common::program::reduce_to("glance", &ship) == whole);
}
