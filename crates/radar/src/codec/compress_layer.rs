//! Compressing one layer of a volume, against the layer below and the previous volume's same layer.

use uflink_frame::v1::{Bases, Content, Travel, WireMethod};

use super::compress::{PLANES_MULTIPLE, compress, compress_arrays, compress_as_it_lies, source};
use super::error::Error;
use super::memory::Held;
use super::method::Method;
use super::options::Options;
use crate::formats;

/// Any method but `best` has use for one reference, and so has a decoder of release 1.0.0.
/// That is then the lower layer, if there is one.
pub fn compress_layer(
    file: &[u8],
    bases: Bases<&[u8]>,
    options: &Options,
) -> Result<Vec<u8>, Error> {
    let single = bases.lower.or(bases.reference);
    let can_take_both =
        options.method == Method::Best && options.decoder.contains(WireMethod::Layered);
    if !can_take_both || bases.reference.is_none() {
        return compress(file, single, options);
    }
    let source = source(file, options)?;
    if let Some(frame) = compress_arrays(&source, bases, options)? {
        return Ok(frame);
    }
    if source.content() != Content::Volume {
        return compress_as_it_lies(&source, single, options);
    }

    Held::to_encode(file, bases).check(PLANES_MULTIPLE, options)?;
    let mut encoder_options = options.encoder_options();
    encoder_options.travel = bases.reference.and_then(|earlier| travel(earlier, file));
    let frame = source.encode(WireMethod::Layered, bases, &encoder_options);
    frame.ok_or(Error::NotApplicable(options.method))
}

/// `None` unless both volumes say where they were scanned, and the places differ.
fn travel(earlier: &[u8], file: &[u8]) -> Option<Travel> {
    let from = formats::first_position(earlier)?;
    let to = formats::first_position(file)?;
    if from == to {
        return None;
    }
    let offset = from.offset_to(to);
    Some(Travel {
        east: 1000.0 * offset.east as f32,
        north: 1000.0 * offset.north as f32,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::codec::{Hash, decompress_layer};
    use crate::formats::{RadarFile, Weather};
    use crate::scan::FieldName;

    const CELL_KM: f64 = 4.0;
    /// Where the first record has its minutes of longitude. The sample lies at 158° 30′ west.
    const LONGITUDE_MINUTES: usize = 48;
    /// Fourteen minutes, at the sample's latitude.
    const TRAVEL_KM: f64 = 24.2;

    /// Synthetic echoes that stand still, seen from this far east.
    fn patchwork_from(east_km: f64) -> Vec<u8> {
        let weather = Weather {
            tilts: 1,
            ..Weather::full_size(1)
        };
        let sample = weather.volume(0);
        let file = RadarFile::parse(&sample).unwrap();
        let mut sweep = file.outline.sweeps[0].with_only(&[FieldName(*b"DZ")]);
        for ray in &mut sweep.rays {
            let (east, north) = ray.azimuth.to_radians().sin_cos();
            let gates = &mut ray.fields[0];
            for gate in 0..gates.words.len() {
                let km = gates.ranges.range_m(gate) / 1000.0;
                let cell =
                    [east_km + km * east, km * north].map(|km| (km / CELL_KM).floor() as i16);
                let seed =
                    u64::from(cell[0].cast_unsigned()) << 16 | u64::from(cell[1].cast_unsigned());
                gates.words[gate] = 500 * fastrand::Rng::with_seed(seed).i16(2..12);
            }
        }
        file.origin
            .write_plain(&file.outline.with_sweeps(vec![sweep]))
            .unwrap()
    }

    #[test]
    fn the_ships_positions_find_weather_that_has_moved_beyond_the_search() {
        let earlier = patchwork_from(0.0);
        let unplaced = patchwork_from(TRAVEL_KM);
        let mut placed = unplaced.clone();
        placed[LONGITUDE_MINUTES..][..2].copy_from_slice(&(-16i16).to_be_bytes());
        let length = |file: &[u8]| {
            let frame = compress_layer(file, Bases::only(Some(&earlier)), &Options::default());
            frame.unwrap().len()
        };

        let lengths = [length(&placed), length(&unplaced)];

        assert!(100 * lengths[0] < 99 * lengths[1], "{lengths:?}");
    }

    #[test]
    fn a_frame_needs_both_of_its_bases() {
        let weather = Weather {
            seed: 1,
            tilts: 2,
            rays: 40,
            gates: 40,
        };
        let [earlier, lower, file] = [0, 1, 2].map(|step| weather.volume(step));
        let options = Options::default();
        let both = Bases {
            reference: Some(&earlier[..]),
            lower: Some(&lower[..]),
        };

        let frame = compress_layer(&file, both, &options).unwrap();

        assert_eq!(decompress_layer(&frame, both, &options), Ok(file));
        let needed = Hash::of(&lower);
        assert_eq!(
            decompress_layer(&frame, Bases::only(both.reference), &options),
            Err(Error::MissingReference { needed })
        );
    }
}
