//! What the glance, the sketch and a layer's layout promise, checked with the tests' own reader.

use super::uf::{self, Field, MISSING, Ray, field_word, word};

const THRESHOLD_DBZ: f64 = 10.0;
const ERROR: f64 = 2.5;
pub const MOST_GLANCE_BYTES: usize = 6000;

fn range_m(field: &Field, gate: usize) -> f64 {
    let word = |index: usize| f64::from(field.header[index]);
    let first = 1000.0 * word(field_word::RANGE_KM) + word(field_word::RANGE_M);
    first + gate as f64 * word(field_word::SPACING)
}

fn value(field: &Field, gate: usize) -> Option<f64> {
    let word = *field.gates.get(gate).filter(|&&word| word != MISSING)?;
    Some(f64::from(word) / f64::from(field.header[field_word::SCALE]))
}

fn value_at(field: &Field, range: f64) -> Option<f64> {
    let gate = (range - range_m(field, 0)) / f64::from(field.header[field_word::SPACING]);
    value(field, (gate + 0.5).floor().max(0.0) as usize)
}

/// What Py-ART and xradar take for granted.
#[track_caller]
pub fn assert_regular(file: &[u8]) {
    let rays = uf::read(file);
    let first = &rays[0];
    let shape = |field: &Field| {
        (
            field.name,
            field.header[field_word::SCALE],
            range_m(field, 0),
            range_m(field, 1),
        )
    };
    for (place, sweep) in rays.chunk_by(uf::is_same_sweep).enumerate() {
        assert_eq!(
            usize::try_from(sweep[0].mandatory[word::SWEEP]),
            Ok(place + 1)
        );
        let length = sweep[0].fields[0].gates.len();
        assert!(
            length <= first.fields[0].gates.len(),
            "the first ray is not the longest"
        );
        for ray in sweep {
            assert!(
                ray.fields
                    .iter()
                    .map(shape)
                    .eq(first.fields.iter().map(shape))
            );
            for field in &ray.fields {
                assert_eq!(field.gates.len(), length);
                assert_eq!(range_m(field, 1), range_m(&first.fields[0], 1));
            }
        }
    }
}

/// `velocity` is the name of the original's first velocity field.
#[track_caller]
pub fn assert_sketch(original: &[u8], sketch: &[u8], velocity: &[u8; 2]) {
    assert_regular(sketch);
    let originals = uf::read(original);
    let sketches = uf::read(sketch);
    assert_eq!(originals.len(), sketches.len());
    let mut kept = 0;
    for (before, after) in originals.iter().zip(&sketches) {
        assert_eq!(after.fields.len(), 2);
        for name in [b"DZ", velocity] {
            let Some(field) = before.field(name) else {
                continue;
            };
            for gate in 0..field.gates.len() {
                let range = range_m(field, gate);
                let coarse = value_at(after.field(name).unwrap(), range);
                if let (Some(coarse), exact) = (coarse, value(field, gate)) {
                    assert!((coarse - exact.expect("a gate from nowhere")).abs() <= ERROR + 1e-9);
                    kept += 1;
                }
                if let Some(reflectivity) = before.field(b"DZ")
                    && value(field, gate).is_some()
                {
                    let is_echo = value_at(reflectivity, range) >= Some(THRESHOLD_DBZ);
                    let is_in_reach = range <= range_m(reflectivity, reflectivity.gates.len() - 1);
                    assert!(!is_in_reach || coarse.is_some() == is_echo, "at {range} m");
                }
            }
        }
    }
    assert!(kept > 0);
}

/// Each echo of the lowest tilt is in the glance, where it was and at least nearly as strong.
#[track_caller]
pub fn assert_glance(original: &[u8], glance: &[u8]) {
    assert_regular(glance);
    let coarse = uf::read(glance);
    let rays = uf::read(original);
    let sweeps = rays.chunk_by(uf::is_same_sweep);
    let lowest = sweeps
        .filter(|sweep| sweep[0].field(b"DZ").is_some())
        .min_by_key(|sweep| sweep[0].mandatory[word::FIXED_ANGLE])
        .unwrap();
    assert!(
        coarse
            .iter()
            .all(|ray| ray.fields.len() == 1 && uf::is_same_sweep(ray, &coarse[0]))
    );

    let rays_a_cell = lowest.len().div_ceil(coarse.len());
    let mut strongest = f64::MIN;
    for (index, ray) in lowest.iter().enumerate() {
        let field = ray.field(b"DZ").unwrap();
        let cells = &coarse[index / rays_a_cell];
        assert!(turn(ray, cells) <= rays_a_cell as f64 * 360.0 / lowest.len() as f64);
        for gate in 0..field.gates.len() {
            if let Some(dbz @ THRESHOLD_DBZ..) = value(field, gate) {
                assert!(
                    value_at(&cells.fields[0], range_m(field, gate)) >= Some(dbz - ERROR - 1e-9)
                );
                strongest = strongest.max(dbz);
            }
        }
    }
    for field in coarse.iter().map(|ray| &ray.fields[0]) {
        let mut values = (0..field.gates.len()).filter_map(|gate| value(field, gate));
        assert!(values.all(|dbz| dbz <= strongest + ERROR));
    }
}

fn turn(ray: &Ray, other: &Ray) -> f64 {
    let azimuth = |ray: &Ray| f64::from(ray.mandatory[word::AZIMUTH]) / f64::from(uf::DEGREE);
    ((azimuth(ray) - azimuth(other) + 180.0).rem_euclid(360.0) - 180.0).abs()
}

/// The first tilt as a radar with split cuts scans it: reflectivity alone, and then velocity alone
/// at a third of the spacing.
pub fn with_split_cut(file: &[u8]) -> Vec<u8> {
    let mut rays = uf::read(file);
    let count = rays.chunk_by(uf::is_same_sweep).next().unwrap().len();
    let mut surveillance = rays[..count].to_vec();
    for ray in &mut surveillance {
        ray.fields.retain(|field| field.name == *b"DZ");
    }
    for ray in &mut rays[..count] {
        ray.fields.retain(|field| field.name == *b"VE");
        let field = &mut ray.fields[0];
        field.header[field_word::SPACING] /= 3;
        field.header[field_word::RANGE_M] -= field.header[field_word::SPACING];
        field.gates = field.gates.iter().flat_map(|&gate| [gate; 3]).collect();
    }
    for ray in &mut rays {
        ray.mandatory[word::SWEEP] += 1;
    }
    uf::write(&[surveillance, rays].concat(), uf::USUAL)
}
