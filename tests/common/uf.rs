//! A UF reader and writer of the tests' own, for checking volumes and for writing them in other forms.

pub const MISSING: i16 = i16::MIN;

#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    pub name: [u8; 2],
    pub header: Vec<i16>,
    pub gates: Vec<i16>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Ray {
    /// Word N is at index N - 1.
    pub mandatory: Vec<i16>,
    pub optional: Vec<i16>,
    pub local: Vec<i16>,
    pub fields: Vec<Field>,
}

impl Ray {
    pub fn field(&self, name: &[u8; 2]) -> Option<&Field> {
        self.fields.iter().find(|field| field.name == *name)
    }
}

/// Reads the usual form: big-endian, with four-byte markers.
pub fn read(mut file: &[u8]) -> Vec<Ray> {
    let mut rays = Vec::new();
    while file.len() >= 8 {
        let length = u32::from_be_bytes(file[..4].try_into().unwrap()) as usize;
        let words: Vec<i16> = file[4..4 + length]
            .as_chunks()
            .0
            .iter()
            .map(|&pair| i16::from_be_bytes(pair))
            .collect();
        let at = |index: usize| words[index] as u16 as usize - 1;
        let field = |entry: usize| {
            let (header, first) = (at(entry + 1), at(at(entry + 1)));
            Field {
                name: words[entry].to_be_bytes(),
                header: words[header..first].to_vec(),
                gates: words[first..][..words[header + 5] as usize].to_vec(),
            }
        };
        let fields = (0..words[at(4) + 2] as usize)
            .map(|index| field(at(4) + 3 + 2 * index))
            .collect();
        rays.push(Ray {
            mandatory: words[..45].to_vec(),
            optional: words[at(2)..at(3)].to_vec(),
            local: words[at(3)..at(4)].to_vec(),
            fields,
        });
        assert_eq!(
            (file[..4] == file[4 + length..][..4], at(1) + 1),
            (true, words.len()),
            "the record's lengths disagree"
        );
        file = &file[length + 8..];
    }
    rays
}

#[derive(Clone, Copy)]
pub struct Form {
    pub marker_bytes: usize,
    pub marker_trails: bool,
    pub little_markers: bool,
    pub little_words: bool,
    pub gap_words: usize,
    pub spare_words: usize,
    pub surplus_bytes: usize,
    pub padding_bytes: usize,
}

pub const USUAL: Form = Form {
    marker_bytes: 4,
    marker_trails: true,
    little_markers: false,
    little_words: false,
    gap_words: 0,
    spare_words: 0,
    surplus_bytes: 0,
    padding_bytes: 0,
};

pub fn write(rays: &[Ray], form: Form) -> Vec<u8> {
    let mut file = Vec::new();
    for ray in rays {
        let mut record = record(ray, form);
        record.resize(record.len() + form.surplus_bytes, 0);
        let mut marker = (record.len() as u32).to_le_bytes()[..form.marker_bytes].to_vec();
        if !form.little_markers {
            marker.reverse();
        }
        file.extend(
            [
                &marker[..],
                &record,
                if form.marker_trails { &marker } else { &[] },
            ]
            .concat(),
        );
    }
    file.resize(file.len() + form.padding_bytes, 0);
    file
}

fn record(ray: &Ray, form: Form) -> Vec<u8> {
    let mut words = [&ray.mandatory[..], &ray.optional, &ray.local].concat();
    (words[2], words[3], words[4]) = (46, 46 + ray.optional.len() as i16, words.len() as i16 + 1);
    let (count, list) = (ray.fields.len(), words.len() + 3);
    words.extend([count as i16, 1, count as i16]);
    words.resize(list + 2 * count + form.gap_words, 0);
    let mut text = vec![0, 10, 11, 12, 13, 14, 15, 16, 17, 31, 40, 41, 42, 43];
    for (index, field) in ray.fields.iter().enumerate() {
        let header = words.len();
        (words[list + 2 * index], words[list + 2 * index + 1]) =
            (i16::from_be_bytes(field.name), header as i16 + 1);
        text.push(list + 2 * index);
        words.extend(&field.header);
        (words[header], words[header + 5]) = (words.len() as i16 + 1, field.gates.len() as i16);
        words.extend(&field.gates);
    }
    words.resize(words.len() + form.spare_words, 0);
    words[1] = words.len() as i16;
    let mut pairs: Vec<[u8; 2]> = words
        .iter()
        .map(|word| {
            if form.little_words {
                word.to_le_bytes()
            } else {
                word.to_be_bytes()
            }
        })
        .collect();
    text.into_iter()
        .for_each(|index| pairs[index] = words[index].to_be_bytes());
    pairs.concat()
}

pub fn edited(file: &[u8], mut edit: impl FnMut(usize, &mut Ray)) -> Vec<u8> {
    let mut rays = read(file);
    rays.iter_mut()
        .enumerate()
        .for_each(|(index, ray)| edit(index, ray));
    write(&rays, USUAL)
}

/// Every field moved round by 3 rays and out by 5 gates, under the same headers.
pub fn shifted(file: &[u8]) -> Vec<u8> {
    let mut rays = read(file);
    for sweep in rays.chunk_by_mut(|a, b| a.mandatory[9] == b.mandatory[9]) {
        let mut fields: Vec<Vec<Field>> = sweep.iter().map(|ray| ray.fields.clone()).collect();
        fields.rotate_right(3);
        for (ray, mut fields) in sweep.iter_mut().zip(fields) {
            for field in &mut fields {
                field.gates.rotate_right(5);
                field.gates[..5].fill(MISSING);
            }
            ray.fields = fields;
        }
    }
    write(&rays, USUAL)
}

/// The same gates in each form that writers produce, and with each kind of damage.
pub fn twins(file: &[u8]) -> Vec<(&'static str, Vec<u8>)> {
    let rays = read(file);
    let in_form = |form| write(&rays, form);
    let each_field = |edit: &dyn Fn(usize, &Ray, &mut Field)| {
        edited(file, |index, ray| {
            let whole = ray.clone();
            ray.fields
                .iter_mut()
                .for_each(|field| edit(index, &whole, field));
        })
    };
    let blank = |field: &mut Field, from: usize| {
        field
            .gates
            .iter_mut()
            .skip(from)
            .filter(|gate| **gate == MISSING)
            .for_each(|gate| *gate = -9999)
    };
    let declare = |file: Vec<u8>| edited(&file, |_, ray| ray.mandatory[44] = -9999);
    let split = |ray: &Ray| {
        let part = |(number, fields): (usize, &[Field])| {
            let mut record = Ray {
                fields: fields.to_vec(),
                ..ray.clone()
            };
            record.mandatory[8] = number as i16 + 1;
            record
        };
        ray.fields
            .chunks(2)
            .enumerate()
            .map(part)
            .collect::<Vec<_>>()
    };
    let without_fields = |(index, ray): (usize, &Ray)| {
        [
            Some(ray.clone()),
            (index % 97 == 5).then(|| Ray {
                fields: Vec::new(),
                ..ray.clone()
            }),
        ]
    };
    let middle = write(&rays[..rays.len() / 2], USUAL).len();
    let mut stray = file.to_vec();
    stray[middle + 4 + 2 * (rays[rays.len() / 2].mandatory[4] as usize + 3)..][..2].fill(0x7f);
    vec![
        (
            "little-endian markers",
            in_form(Form {
                little_markers: true,
                ..USUAL
            }),
        ),
        (
            "two-byte markers",
            in_form(Form {
                marker_bytes: 2,
                ..USUAL
            }),
        ),
        (
            "a leading two-byte marker",
            in_form(Form {
                marker_bytes: 2,
                marker_trails: false,
                ..USUAL
            }),
        ),
        (
            "no markers",
            in_form(Form {
                marker_bytes: 0,
                ..USUAL
            }),
        ),
        (
            "little-endian words",
            in_form(Form {
                little_words: true,
                ..USUAL
            }),
        ),
        (
            "little-endian throughout",
            in_form(Form {
                little_words: true,
                little_markers: true,
                ..USUAL
            }),
        ),
        (
            "spare words",
            in_form(Form {
                spare_words: 37,
                ..USUAL
            }),
        ),
        (
            "a gap after the data header",
            in_form(Form {
                gap_words: 60,
                ..USUAL
            }),
        ),
        (
            "a surplus byte",
            in_form(Form {
                surplus_bytes: 1,
                ..USUAL
            }),
        ),
        (
            "padding",
            in_form(Form {
                padding_bytes: 5000,
                ..USUAL
            }),
        ),
        (
            "an optional header on the first ray only",
            edited(file, |index, ray| {
                ray.optional = vec![0x2020; if index == 0 { 14 } else { 0 }]
            }),
        ),
        (
            "a local-use header",
            edited(file, |index, ray| {
                ray.local = (0..40)
                    .map(|word| word * 100 + (index / 50 * usize::from(word < 3)) as i16)
                    .collect()
            }),
        ),
        (
            "25-word field headers",
            each_field(&|_, _, field| field.header.resize(25, 0)),
        ),
        (
            "rays split over records",
            write(&rays.iter().flat_map(split).collect::<Vec<_>>(), USUAL),
        ),
        (
            "field order varying by ray",
            edited(file, |index, ray| ray.fields.rotate_left(index % 2)),
        ),
        (
            "rays with no field",
            write(
                &rays
                    .iter()
                    .enumerate()
                    .flat_map(without_fields)
                    .flatten()
                    .collect::<Vec<_>>(),
                USUAL,
            ),
        ),
        (
            "other field names",
            each_field(&|_, _, field| {
                field.name = [(*b"DZ", *b"ZH"), (*b"VR", *b"VF")]
                    .iter()
                    .find(|pair| pair.0 == field.name)
                    .map_or(field.name, |pair| pair.1)
            }),
        ),
        (
            "rays cut after their last echo",
            each_field(&|_, _, field| {
                field.gates.truncate(
                    field
                        .gates
                        .iter()
                        .rposition(|&gate| gate != MISSING)
                        .map_or(1, |last| last + 1),
                )
            }),
        ),
        (
            "field order at random",
            edited(file, |index, ray| {
                fastrand::Rng::with_seed(index as u64).shuffle(&mut ray.fields)
            }),
        ),
        (
            "velocity flag bits",
            each_field(&|index, _, field| flag(field, index)),
        ),
        ("scale 0", each_field(&|_, _, field| field.header[1] = 0)),
        (
            "a scale for each sweep",
            each_field(&|_, ray, field| rescale(field, ray.mandatory[9] % 2 == 0)),
        ),
        (
            "a scale for each ray",
            each_field(&|index, _, field| rescale(field, index % 2 == 0)),
        ),
        (
            "uneven steps",
            each_field(&|_, _, field| {
                field
                    .gates
                    .iter_mut()
                    .filter(|gate| **gate != MISSING)
                    .for_each(|gate| *gate = (i32::from(*gate) * 107 / 100) as i16)
            }),
        ),
        (
            "another missing value",
            declare(each_field(&|_, _, field| blank(field, 0))),
        ),
        (
            "two missing values",
            declare(each_field(&|_, _, field| blank(field, 40))),
        ),
        (
            "a field equal to its sibling",
            edited(file, |_, ray| {
                ray.fields.push(Field {
                    name: *b"CZ",
                    ..ray.fields[0].clone()
                })
            }),
        ),
        (
            "a constant field",
            edited(file, |_, ray| {
                ray.fields.push(Field {
                    name: *b"SQ",
                    gates: vec![7; ray.fields[0].gates.len()],
                    ..ray.fields[0].clone()
                })
            }),
        ),
        (
            "negative azimuths",
            edited(file, |_, ray| {
                ray.mandatory[32] -= if ray.mandatory[32] > 180 * 64 {
                    360 * 64
                } else {
                    0
                }
            }),
        ),
        (
            "one sweep number",
            edited(file, |_, ray| ray.mandatory[9] = 1),
        ),
        (
            "a position on every ray",
            edited(file, |index, ray| ray.mandatory[20] = (index % 3840) as i16),
        ),
        (
            "year 118 and hour 24",
            edited(file, |_, ray| {
                (ray.mandatory[25], ray.mandatory[28]) = (118, 24)
            }),
        ),
        ("a cut last record", file[..file.len() - 101].to_vec()),
        (
            "a cut record in the middle",
            [&file[..middle - 101], &file[middle..]].concat(),
        ),
        (
            "junk between records",
            [
                &file[..middle],
                b"UF is not what follows, only junk",
                &file[middle..],
            ]
            .concat(),
        ),
        ("a position outside the record", stray),
    ]
}

fn flag(field: &mut Field, ray: usize) {
    if field.name[0] == b'V' && field.header.len() > 20 {
        field.header[20] = i16::from_be_bytes(*b"FL");
        field
            .gates
            .iter_mut()
            .filter(|gate| **gate != MISSING)
            .for_each(|gate| *gate |= i16::from(ray % 360 > 60));
    }
}

fn rescale(field: &mut Field, is_doubled: bool) {
    if is_doubled {
        field.header[1] *= 2;
        field
            .gates
            .iter_mut()
            .filter(|gate| **gate != MISSING)
            .for_each(|gate| *gate *= 2);
    }
}

/// Checks a volume against the promise of the `assimilation` profile.
pub fn assert_assimilated(original: &[u8], reduced: &[u8]) {
    let (before, after) = (read(original), read(reduced));
    assert_eq!(before.len(), after.len());
    for (before, after) in before.iter().zip(&after) {
        assert_eq!(
            (&before.mandatory, &before.optional, before.fields.len()),
            (&after.mandatory, &after.optional, after.fields.len())
        );
        for (exact, rounded) in before.fields.iter().zip(&after.fields) {
            assert_eq!((exact.name, &exact.header), (rounded.name, &rounded.header));
            let bound = if matches!(&exact.name, b"DZ" | b"VE" | b"VD" | b"VR" | b"SW") {
                50
            } else {
                0
            };
            for (gate, (&value, &kept)) in exact.gates.iter().zip(&rounded.gates).enumerate() {
                let nearest = |dz: &Field| {
                    (gate * exact.header[4] as usize + dz.header[4] as usize / 2)
                        / dz.header[4] as usize
                };
                let is_weak = before
                    .field(b"DZ")
                    .and_then(|dz| dz.gates.get(nearest(dz)))
                    .is_some_and(|&dbz| dbz < 500);
                assert_eq!(kept == MISSING, value == MISSING || is_weak);
                assert!(kept == MISSING || kept.abs_diff(value) <= bound);
            }
        }
    }
}
