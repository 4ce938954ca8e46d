//! A UF reader and writer of the tests' own, which shares no code with the product's.

pub const MISSING: i16 = i16::MIN;
/// Angles are stored in 64ths of a degree.
pub const DEGREE: i16 = 64;
pub const RHI_MODE: i16 = 3;

/// Indices into [`Ray::mandatory`]. The specification counts words from 1, and these from 0.
pub mod word {
    pub const LENGTH: usize = 1;
    pub const OPTIONAL_HEADER: usize = 2;
    pub const LOCAL_HEADER: usize = 3;
    pub const DATA_HEADER: usize = 4;
    pub const RECORD_NUMBER: usize = 5;
    pub const RAY_NUMBER: usize = 7;
    pub const RECORD_IN_RAY: usize = 8;
    pub const SWEEP: usize = 9;
    pub const LATITUDE: usize = 18;
    pub const LATITUDE_SECONDS: usize = 20;
    pub const LONGITUDE: usize = 21;
    pub const YEAR: usize = 25;
    pub const HOUR: usize = 28;
    pub const TIME_ZONE: usize = 31;
    pub const AZIMUTH: usize = 32;
    pub const ELEVATION: usize = 33;
    pub const MODE: usize = 34;
    pub const FIXED_ANGLE: usize = 35;
    pub const FACILITY: usize = 40;
    pub const MISSING_VALUE: usize = 44;
    pub const COUNT: usize = 45;
    /// The words that hold characters, which little-endian writers leave unswapped.
    pub const TEXT: [usize; 14] = [0, 10, 11, 12, 13, 14, 15, 16, 17, 31, 40, 41, 42, 43];
}

/// Indices into [`Field::header`].
pub mod field_word {
    pub const SCALE: usize = 1;
    pub const RANGE_KM: usize = 2;
    pub const RANGE_M: usize = 3;
    pub const SPACING: usize = 4;
    pub const GATES: usize = 5;
    pub const FLAG: usize = 20;
}

/// The data header's three counts come before its list of fields.
pub const COUNT_WORDS: usize = 3;
const MARKER_BYTES: usize = 4;

#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    pub name: [u8; 2],
    pub header: Vec<i16>,
    pub gates: Vec<i16>,
}

impl Field {
    pub fn change_valid_gates(&mut self, change: impl Fn(i16) -> i16) {
        for gate in &mut self.gates {
            if *gate != MISSING {
                *gate = change(*gate);
            }
        }
    }

    pub fn fill_missing_gates(&mut self, from: usize, value: i16) {
        for gate in self.gates.iter_mut().skip(from) {
            if *gate == MISSING {
                *gate = value;
            }
        }
    }

    /// Declares that each gate's lowest bit is a flag, and sets that bit or leaves it.
    pub fn flag_gates(&mut self, is_set: bool) {
        self.header[field_word::FLAG] = i16::from_be_bytes(*b"FL");
        self.change_valid_gates(|gate| gate | i16::from(is_set));
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Ray {
    pub mandatory: Vec<i16>,
    pub optional: Vec<i16>,
    pub local: Vec<i16>,
    pub fields: Vec<Field>,
}

impl Ray {
    pub fn field(&self, name: &[u8; 2]) -> Option<&Field> {
        self.fields.iter().find(|field| field.name == *name)
    }

    /// As a reduced volume's rays are.
    pub fn mark_reduced(&mut self) {
        let mark = [b"UF", b"LI", b"NK", b"RD"].map(|&pair| i16::from_be_bytes(pair));
        self.mandatory[word::FACILITY..][..mark.len()].copy_from_slice(&mark);
    }

    /// In whole degrees.
    pub fn set_position(&mut self, latitude: i16, longitude: i16) {
        self.mandatory[word::LATITUDE..][..3].copy_from_slice(&[latitude, 0, 0]);
        self.mandatory[word::LONGITUDE..][..3].copy_from_slice(&[longitude, 0, 0]);
    }
}

/// Reads the usual form: big-endian, with four-byte markers.
pub fn read(mut file: &[u8]) -> Vec<Ray> {
    let mut rays = Vec::new();
    while file.len() >= 2 * MARKER_BYTES {
        let marker = file.split_off(..MARKER_BYTES).unwrap();
        let length = u32::from_be_bytes(marker.try_into().unwrap()) as usize;
        let record = file.split_off(..length).unwrap();
        let trailer = file.split_off(..MARKER_BYTES).unwrap();
        assert_eq!(marker, trailer, "the record's markers disagree");

        let pairs = record.as_chunks().0;
        let words: Vec<i16> = pairs.iter().map(|&pair| i16::from_be_bytes(pair)).collect();
        rays.push(read_record(&words));
    }
    rays
}

fn read_record(words: &[i16]) -> Ray {
    let unsigned = |index: usize| usize::from(words[index].cast_unsigned());
    let target_of = |index: usize| unsigned(index) - 1;
    assert_eq!(
        unsigned(word::LENGTH),
        words.len(),
        "the record's length is wrong"
    );

    let local = target_of(word::LOCAL_HEADER);
    let data_header = target_of(word::DATA_HEADER);
    let mut fields = Vec::new();
    for index in 0..unsigned(data_header + 2) {
        let entry = data_header + COUNT_WORDS + 2 * index;
        let header = target_of(entry + 1);
        let first_gate = target_of(header);
        fields.push(Field {
            name: words[entry].to_be_bytes(),
            header: words[header..first_gate].to_vec(),
            gates: words[first_gate..][..unsigned(header + field_word::GATES)].to_vec(),
        });
    }
    Ray {
        mandatory: words[..word::COUNT].to_vec(),
        optional: words[target_of(word::OPTIONAL_HEADER)..local].to_vec(),
        local: words[local..data_header].to_vec(),
        fields,
    }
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
    marker_bytes: MARKER_BYTES,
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
        let mut record = write_record(ray, form);
        record.resize(record.len() + form.surplus_bytes, 0);
        let mut marker = (record.len() as u32).to_le_bytes()[..form.marker_bytes].to_vec();
        if !form.little_markers {
            marker.reverse();
        }
        file.extend(&marker);
        file.extend(record);
        if form.marker_trails {
            file.extend(marker);
        }
    }
    file.resize(file.len() + form.padding_bytes, 0);
    file
}

fn write_record(ray: &Ray, form: Form) -> Vec<u8> {
    let next_position = |words: &[i16]| words.len() as i16 + 1;
    let mut words = ray.mandatory.clone();
    words[word::OPTIONAL_HEADER] = next_position(&words);
    words.extend(&ray.optional);
    words[word::LOCAL_HEADER] = next_position(&words);
    words.extend(&ray.local);
    words[word::DATA_HEADER] = next_position(&words);
    let count = ray.fields.len();
    words.extend([count as i16, 1, count as i16]);
    let list = words.len();
    words.resize(list + 2 * count + form.gap_words, 0);

    let mut text = word::TEXT.to_vec();
    for (index, field) in ray.fields.iter().enumerate() {
        let entry = list + 2 * index;
        text.push(entry);
        words[entry] = i16::from_be_bytes(field.name);
        words[entry + 1] = next_position(&words);
        let header = words.len();
        words.extend(&field.header);
        words[header] = next_position(&words);
        words[header + field_word::GATES] = field.gates.len() as i16;
        words.extend(&field.gates);
    }
    words.resize(words.len() + form.spare_words, 0);
    words[word::LENGTH] = words.len() as i16;

    let to_bytes = if form.little_words {
        i16::to_le_bytes
    } else {
        i16::to_be_bytes
    };
    let mut pairs: Vec<[u8; 2]> = words.iter().copied().map(to_bytes).collect();
    for index in text {
        pairs[index] = words[index].to_be_bytes();
    }
    pairs.concat()
}

/// The volume with each ray changed by `edit`, which is also told the ray's number.
pub fn edited(file: &[u8], mut edit: impl FnMut(usize, &mut Ray)) -> Vec<u8> {
    let mut rays = read(file);
    for (index, ray) in rays.iter_mut().enumerate() {
        edit(index, ray);
    }
    write(&rays, USUAL)
}

/// As [`edited`], for each field of each ray.
pub fn with_fields_edited(file: &[u8], edit: impl Fn(usize, &mut Field)) -> Vec<u8> {
    edited(file, |index, ray| {
        for field in &mut ray.fields {
            edit(index, field);
        }
    })
}

/// The same gates as sweeps that climb from the horizon, each at an azimuth of its own.
pub fn as_rhi(file: &[u8]) -> Vec<u8> {
    let mut rays = read(file);
    for sweep in rays.chunk_by_mut(is_same_sweep) {
        for (index, ray) in sweep.iter_mut().enumerate() {
            let azimuth = 10 * DEGREE * ray.mandatory[word::SWEEP];
            ray.mandatory[word::MODE] = RHI_MODE;
            ray.mandatory[word::AZIMUTH] = azimuth;
            ray.mandatory[word::FIXED_ANGLE] = azimuth;
            ray.mandatory[word::ELEVATION] = index as i16 * (DEGREE / 4);
        }
    }
    write(&rays, USUAL)
}

/// As on a ship that rolls by this many degrees, with a fixed angle that follows the elevation.
pub fn rolling(file: &[u8], degrees: f64, rays_a_roll: f64) -> Vec<u8> {
    edited(file, |index, ray| {
        let phase = std::f64::consts::TAU * index as f64 / rays_a_roll;
        let roll = (degrees * f64::from(DEGREE) * phase.sin()) as i16;
        ray.mandatory[word::ELEVATION] += roll;
        ray.mandatory[word::FIXED_ANGLE] += roll;
    })
}

/// Every field moved round by 3 rays and out by 5 gates, under the same headers.
pub fn shifted(file: &[u8]) -> Vec<u8> {
    const RAYS: usize = 3;
    const GATES: usize = 5;
    let mut rays = read(file);
    for sweep in rays.chunk_by_mut(is_same_sweep) {
        let mut fields: Vec<Vec<Field>> = sweep.iter().map(|ray| ray.fields.clone()).collect();
        fields.rotate_right(RAYS);
        for (ray, mut fields) in sweep.iter_mut().zip(fields) {
            for field in &mut fields {
                field.gates.rotate_right(GATES);
                field.gates[..GATES].fill(MISSING);
            }
            ray.fields = fields;
        }
    }
    write(&rays, USUAL)
}

pub fn is_same_sweep(ray: &Ray, other: &Ray) -> bool {
    ray.mandatory[word::SWEEP] == other.mandatory[word::SWEEP]
}

/// Checks a volume at a scale of 100 against the promise of the `assimilation` profile.
pub fn assert_assimilated(original: &[u8], reduced: &[u8]) {
    const HALF_A_UNIT: u16 = 50;
    let mut original = read(original);
    let mut reduced = read(reduced);
    // Where the mark goes depends on the release.
    for ray in original.iter_mut().chain(&mut reduced) {
        ray.mark_reduced();
    }
    assert!(!original.is_empty());
    assert_eq!(original.len(), reduced.len());
    for (before, after) in original.iter().zip(&reduced) {
        assert_eq!(before.mandatory, after.mandatory);
        assert_eq!(before.optional, after.optional);
        assert_eq!(before.fields.len(), after.fields.len());
        for (exact, rounded) in before.fields.iter().zip(&after.fields) {
            assert_eq!(exact.name, rounded.name);
            assert_eq!(exact.header, rounded.header);
            let bound = match &exact.name {
                b"DZ" | b"VE" | b"VD" | b"VR" | b"SW" => HALF_A_UNIT,
                _ => 0,
            };
            for (gate, (&value, &kept)) in exact.gates.iter().zip(&rounded.gates).enumerate() {
                if value == MISSING || is_weak(before, exact, gate) {
                    assert_eq!(kept, MISSING);
                } else {
                    assert!(kept.abs_diff(value) <= bound, "{value} became {kept}");
                }
            }
        }
    }
}

/// Whether the ray's reflectivity is missing or under 5 dBZ at the range of this gate.
fn is_weak(ray: &Ray, field: &Field, gate: usize) -> bool {
    const FIVE_DBZ: i16 = 500;
    let Some(reflectivity) = ray.field(b"DZ") else {
        return false;
    };
    let metres = gate * field.header[field_word::SPACING] as usize;
    let spacing = reflectivity.header[field_word::SPACING] as usize;
    let nearest = reflectivity.gates.get((metres + spacing / 2) / spacing);
    nearest.is_some_and(|&dbz| dbz < FIVE_DBZ)
}

/// With every ray scanned this many minutes into the first of June 2008.
pub fn scanned_at(file: &[u8], minutes: i16) -> Vec<u8> {
    let time = [2008, 6, 1, minutes / 60, minutes % 60, 0];
    edited(file, |_, ray| {
        ray.mandatory[word::YEAR..][..time.len()].copy_from_slice(&time)
    })
}

/// With every ray scanned this many minutes from now.
pub fn scanned_from_now(file: &[u8], minutes: i64) -> Vec<u8> {
    let seconds = jiff::Timestamp::now().as_second() + 60 * minutes;
    let time = jiff::tz::TimeZone::UTC.to_datetime(jiff::Timestamp::from_second(seconds).unwrap());
    let rest = [
        time.month(),
        time.day(),
        time.hour(),
        time.minute(),
        time.second(),
    ];
    edited(file, |_, ray| {
        ray.mandatory[word::YEAR] = time.year();
        ray.mandatory[word::YEAR + 1..][..rest.len()].copy_from_slice(&rest.map(i16::from));
    })
}

/// As `dd conv=swab` leaves a file: characters are swapped too.
pub fn with_bytes_swapped(file: &[u8]) -> Vec<u8> {
    let (pairs, _) = file.as_chunks();
    pairs.iter().flat_map(|&[a, b]| [b, a]).collect()
}

/// Rays of one field, in records of this many bytes.
pub fn rays_of_length(file: &[u8], bytes: usize) -> Vec<Ray> {
    let mut rays = read(file);
    for ray in &mut rays {
        ray.fields.truncate(1);
        let field = &mut ray.fields[0];
        let headers = word::COUNT + COUNT_WORDS + 2 + field.header.len();
        field.gates.resize(bytes / 2 - headers, MISSING);
    }
    rays
}
