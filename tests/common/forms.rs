//! The same gates in each form that writers produce, and with each kind of damage.

use super::uf::{
    self, DEGREE, Field, Form, MISSING, Ray, USUAL, edited, field_word, with_fields_edited, word,
};

const OTHER_MISSING: i16 = -9999;

/// What is unusual about a volume, and the volume.
pub type Twin = (&'static str, Vec<u8>);

pub fn twins(file: &[u8]) -> Vec<Twin> {
    [
        layouts(file),
        headers(file),
        fields(file),
        values(file),
        damage(file),
    ]
    .concat()
}

#[track_caller]
pub fn twin(file: &[u8], wanted: &str) -> Vec<u8> {
    let found = twins(file).into_iter().find(|(name, _)| *name == wanted);
    found.expect("the name of a form").1
}

fn layouts(file: &[u8]) -> Vec<Twin> {
    let forms = [
        (
            "little-endian markers",
            Form {
                little_markers: true,
                ..USUAL
            },
        ),
        (
            "two-byte markers",
            Form {
                marker_bytes: 2,
                ..USUAL
            },
        ),
        (
            "a leading two-byte marker",
            Form {
                marker_bytes: 2,
                marker_trails: false,
                ..USUAL
            },
        ),
        (
            "no markers",
            Form {
                marker_bytes: 0,
                ..USUAL
            },
        ),
        (
            "little-endian words",
            Form {
                little_words: true,
                ..USUAL
            },
        ),
        (
            "little-endian throughout",
            Form {
                little_words: true,
                little_markers: true,
                ..USUAL
            },
        ),
        (
            "spare words",
            Form {
                spare_words: 37,
                ..USUAL
            },
        ),
        (
            "a gap after the data header",
            Form {
                gap_words: 60,
                ..USUAL
            },
        ),
        (
            "a surplus byte",
            Form {
                surplus_bytes: 1,
                ..USUAL
            },
        ),
        (
            "padding",
            Form {
                padding_bytes: 5000,
                ..USUAL
            },
        ),
    ];
    let rays = uf::read(file);
    forms
        .map(|(name, form)| (name, uf::write(&rays, form)))
        .into()
}

type RayEdit = (&'static str, fn(usize, &mut Ray));
type FieldEdit = (&'static str, fn(usize, &mut Field));

fn headers(file: &[u8]) -> Vec<Twin> {
    let edits: [RayEdit; 6] = [
        ("an optional header on the first ray only", |index, ray| {
            let words = if index == 0 { 14 } else { 0 };
            ray.optional = vec![i16::from_be_bytes(*b"  "); words];
        }),
        ("a local-use header", |index, ray| {
            ray.local = (0..40).map(|word| word * 100).collect();
            // Navigation data, which changes every few dozen rays.
            for word in &mut ray.local[..3] {
                *word += (index / 50) as i16;
            }
        }),
        ("negative azimuths", |_, ray| {
            if ray.mandatory[word::AZIMUTH] > 180 * DEGREE {
                ray.mandatory[word::AZIMUTH] -= 360 * DEGREE;
            }
        }),
        ("one sweep number", |_, ray| ray.mandatory[word::SWEEP] = 1),
        ("a position on every ray", |index, ray| {
            ray.mandatory[word::LATITUDE_SECONDS] = (index % (60 * 64)) as i16;
        }),
        ("year 118 and hour 24", |_, ray| {
            ray.mandatory[word::YEAR] = 118;
            ray.mandatory[word::HOUR] = 24;
        }),
    ];
    let mut twins = Vec::from(edits.map(|(name, edit)| (name, edited(file, edit))));
    twins.push(("rays split over records", split_over_records(file)));
    twins.push(("rays with no field", with_empty_rays(file)));
    twins
}

fn split_over_records(file: &[u8]) -> Vec<u8> {
    let mut records = Vec::new();
    for ray in uf::read(file) {
        for (index, fields) in ray.fields.chunks(2).enumerate() {
            let mut record = ray.clone();
            record.fields = fields.to_vec();
            record.mandatory[word::RECORD_IN_RAY] = index as i16 + 1;
            records.push(record);
        }
    }
    uf::write(&records, USUAL)
}

fn with_empty_rays(file: &[u8]) -> Vec<u8> {
    let mut rays = Vec::new();
    for (index, mut ray) in uf::read(file).into_iter().enumerate() {
        rays.push(ray.clone());
        if index % 97 == 5 {
            ray.fields.clear();
            rays.push(ray);
        }
    }
    uf::write(&rays, USUAL)
}

fn fields(file: &[u8]) -> Vec<Twin> {
    let edits: [RayEdit; 7] = [
        ("field order varying by ray", |index, ray| {
            ray.fields.rotate_left(index % 2)
        }),
        ("field order at random", |index, ray| {
            fastrand::Rng::with_seed(index as u64).shuffle(&mut ray.fields);
        }),
        ("a field equal to its sibling", |_, ray| {
            let mut copy = ray.fields[0].clone();
            copy.name = *b"CZ";
            ray.fields.push(copy);
        }),
        ("a constant field", |_, ray| {
            let mut constant = ray.fields[0].clone();
            constant.name = *b"SQ";
            constant.gates.fill(7);
            ray.fields.push(constant);
        }),
        ("a scale for each sweep", |_, ray| {
            if ray.mandatory[word::SWEEP] % 2 == 0 {
                ray.fields.iter_mut().for_each(double_scale);
            }
        }),
        ("another missing value", |_, ray| {
            declare_other_missing(ray, 0)
        }),
        ("two missing values", |_, ray| {
            declare_other_missing(ray, 40)
        }),
    ];
    edits.map(|(name, edit)| (name, edited(file, edit))).into()
}

fn declare_other_missing(ray: &mut Ray, from_gate: usize) {
    ray.mandatory[word::MISSING_VALUE] = OTHER_MISSING;
    for field in &mut ray.fields {
        field.fill_missing_gates(from_gate, OTHER_MISSING);
    }
}

fn values(file: &[u8]) -> Vec<Twin> {
    let edits: [FieldEdit; 7] = [
        ("25-word field headers", |_, field| {
            field.header.resize(25, 0)
        }),
        ("other field names", |_, field| match &field.name {
            b"DZ" => field.name = *b"ZH",
            b"VR" => field.name = *b"VF",
            _ => {}
        }),
        ("rays cut after their last echo", |_, field| {
            let last_echo = field.gates.iter().rposition(|&gate| gate != MISSING);
            field.gates.truncate(last_echo.unwrap_or(0) + 1);
        }),
        ("velocity flag bits", |index, field| {
            if field.name[0] == b'V' && field.header.len() > field_word::FLAG {
                field.flag_gates(index % 360 > 60);
            }
        }),
        ("scale 0", |_, field| field.header[field_word::SCALE] = 0),
        ("a scale for each ray", |index, field| {
            if index % 2 == 0 {
                double_scale(field);
            }
        }),
        ("uneven steps", |_, field| {
            field.change_valid_gates(|gate| (i32::from(gate) * 107 / 100) as i16);
        }),
    ];
    edits
        .map(|(name, edit)| (name, with_fields_edited(file, edit)))
        .into()
}

fn double_scale(field: &mut Field) {
    field.header[field_word::SCALE] *= 2;
    field.change_valid_gates(|gate| 2 * gate);
}

fn damage(file: &[u8]) -> Vec<Twin> {
    /// Odd, so that the cut falls inside a word.
    const CUT_BYTES: usize = 101;
    let rays = uf::read(file);
    let (earlier, later) = rays.split_at(rays.len() / 2);
    let (front, back) = file.split_at(uf::write(earlier, USUAL).len());

    // The first field's position is the second word of the data header's list.
    let data_header = later[0].mandatory[word::DATA_HEADER] as usize - 1;
    let position = data_header + uf::COUNT_WORDS + 1;
    let mut stray = file.to_vec();
    stray[front.len() + USUAL.marker_bytes + 2 * position..][..2].fill(0x7f);

    let cut_front = &front[..front.len() - CUT_BYTES];
    let junk = b"UF is not what follows, only junk";
    vec![
        ("a cut last record", file[..file.len() - CUT_BYTES].to_vec()),
        ("a cut record in the middle", [cut_front, back].concat()),
        ("junk between records", [front, junk, back].concat()),
        ("a position outside the record", stray),
    ]
}
