//! Writing a scan from another format as UF, in the plain form.

use jiff::tz::Offset;

use super::record::{DEGREE, Record, WordOrder, data_word, field_word, word, words_of_text};
use super::record_markers::Markers;
use super::write_plain::{append_fields, big_endian, mandatory_header};
use crate::scan::{FieldKind, Gates, MISSING, Position, Ray, Scan, Sweep};

/// The most that a field takes beside its gates: its entry in the list, and its header.
const FIELD_WORDS: usize = 2 + field_word::FLAG + 1;
const ROOM_FOR_FIELDS: usize = i16::MAX as usize - word::MANDATORY_WORDS - data_word::LIST;
const NAME_BYTES: usize = 8;

/// Each sweep is cut after its last valid gate.
/// `None` if one field of one ray does not fit in a record.
pub(crate) fn translate(scan: &Scan) -> Option<Vec<u8>> {
    let mut file = Vec::new();
    let mut records = 0;
    let mut rays = 0;
    for (place, sweep) in scan.sweeps.iter().enumerate() {
        let reach = reach(sweep);
        for ray in &sweep.rays {
            let own = own_words(scan, sweep, ray);
            let original = Record {
                bytes: &own,
                order: WordOrder::Big,
            };
            rays += 1;
            let parts = in_records(ray, reach);
            for (part, fields) in parts.iter().enumerate() {
                records += 1;
                let mut words = mandatory_header(original, sweep, ray);
                words[word::RECORD_NUMBER - 1] = records as i16;
                words[word::RAY_NUMBER - 1] = rays as i16;
                words[word::RECORD_IN_RAY - 1] = part as i16 + 1;
                words[word::SWEEP - 1] = (place + 1) as i16;
                append_fields(&mut words, fields, |gates| Some(field_header(gates, ray)))?;
                // The data header starts with the whole ray's fields and records.
                words[word::MANDATORY_WORDS] = ray.fields.len() as i16;
                words[word::MANDATORY_WORDS + 1] = parts.len() as i16;
                Markers::USUAL.append(&mut file, &big_endian(&words));
            }
        }
    }
    Some(file)
}

/// The number of gates in the longest ray, which is at least one.
fn reach(sweep: &Sweep) -> usize {
    let last_gates = sweep.gates().filter_map(Gates::last_valid_gate);
    1 + last_gates.max().unwrap_or(0)
}

/// The ray's fields, cut at `reach`, in as few records as hold them.
fn in_records(ray: &Ray, reach: usize) -> Vec<Vec<Gates>> {
    let mut records = Vec::new();
    let mut fields = Vec::new();
    let mut used = 0;
    for gates in &ray.fields {
        let words = gates.words[..reach.min(gates.words.len())].to_vec();
        if used + FIELD_WORDS + words.len() > ROOM_FOR_FIELDS && !fields.is_empty() {
            records.push(std::mem::take(&mut fields));
            used = 0;
        }
        used += FIELD_WORDS + words.len();
        fields.push(gates.with_words(words));
    }
    records.push(fields);
    records
}

/// A mandatory header with the words that would otherwise be copied from the original's record.
fn own_words(scan: &Scan, sweep: &Sweep, ray: &Ray) -> Vec<u8> {
    let mut words = vec![0; word::MANDATORY_WORDS];
    let mut put = |position: usize, values: &[i16]| {
        words[position - 1..][..values.len()].copy_from_slice(values)
    };
    put(word::VOLUME_NUMBER, &[1]);
    put(word::RADAR_NAME, &name_words(&scan.radar));
    put(word::SITE_NAME, &name_words(&scan.site));
    if let Some(Position {
        latitude,
        longitude,
    }) = ray.position
    {
        put(word::LATITUDE, &coordinate_words(latitude));
        put(word::LONGITUDE, &coordinate_words(longitude));
    }
    let altitude_m = ray.platform.altitude_m.unwrap_or(0.0);
    put(word::HEIGHT, &[altitude_m.round() as i16]);
    let fixed_angle = sweep.fixed_angle * f64::from(DEGREE);
    put(word::FIXED_ANGLE, &[fixed_angle.round() as i16]);
    put(word::SWEEP_RATE, &[MISSING]);
    // Readers want a date here, and that of the scan is the same on every run.
    let date = ray.time.map(|time| Offset::UTC.to_datetime(time));
    if let Some(date) = date {
        let [month, day] = [date.month(), date.day()].map(i16::from);
        put(word::GENERATION_DATE, &[date.year(), month, day]);
    }
    big_endian(&words)
}

fn name_words(name: &str) -> Vec<i16> {
    let mut bytes = name.as_bytes().to_vec();
    bytes.resize(NAME_BYTES, b' ');
    words_of_text(&bytes)
}

/// Degrees, minutes and 64ths of a second, each with the sign.
fn coordinate_words(degrees: f64) -> [i16; 3] {
    const A_MINUTE: i32 = 60 * 64;
    const A_DEGREE: i32 = 60 * A_MINUTE;
    let parts = (degrees * f64::from(A_DEGREE)).round() as i32;
    [
        parts / A_DEGREE,
        parts % A_DEGREE / A_MINUTE,
        parts % A_MINUTE,
    ]
    .map(|part| part as i16)
}

/// The words that a layer has no use for are zero, or the word for missing.
fn field_header(gates: &Gates, ray: &Ray) -> Vec<i16> {
    let blank = i16::from_be_bytes(*b"  ");
    let mut words = vec![0; field_word::USUAL_WORDS];
    words[field_word::THRESHOLD_FIELD..=field_word::EDIT_CODE]
        .copy_from_slice(&[blank, MISSING, MISSING, blank]);
    words[field_word::BITS_A_SAMPLE] = i16::BITS as i16;
    if gates.name.kind() == FieldKind::Velocity {
        let nyquist = ray.nyquist.map(|it| (it * f64::from(gates.scale)).round());
        let fitting = nyquist.filter(|words| (1.0..=i16::MAX.into()).contains(words));
        words.extend([fitting.map_or(0, |words| words as i16), blank]);
    }
    words
}
