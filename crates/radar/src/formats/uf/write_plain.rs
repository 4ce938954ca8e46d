//! Writing a reduced scan in the one form of UF that every reader takes.
//!
//! That is big-endian words, four-byte markers, one record for each ray, everything numbered
//! from 1, and no optional or local-use header.

use jiff::tz::Offset;

use super::record::{
    DEGREE, FieldRun, PPI_MODE, RHI_MODE, Record, WordOrder, field_word, word, words_of_text,
};
use super::record_markers::Markers;
use super::reduced_tag::MARK;
use super::volume::{Records, Volume};
use crate::scan::{FieldName, Gates, MISSING, Ray, Scan, Sweep};

/// The radar's name and then the site's.
const NAMES_WORDS: usize = 8;
const FIELD_HEADER_TEXTS: [usize; 3] = [
    field_word::THRESHOLD_FIELD,
    field_word::EDIT_CODE,
    field_word::FLAG,
];

/// Whether a volume has that form already, apart from its further headers, which do no harm.
pub(crate) fn has_plain_form(volume: &Volume) -> bool {
    let mut end = 0;
    for span in &volume.spans {
        let marker = (span.bytes.len() as u32).to_be_bytes();
        let is_enclosed = span.bytes.start == end + marker.len()
            && volume.bytes[end..].starts_with(&marker)
            && volume.bytes[span.bytes.end..].starts_with(&marker);
        if !is_enclosed || span.order != WordOrder::Big {
            return false;
        }
        end = span.bytes.end + marker.len();
    }
    let is_usual = |(place, sweep): (usize, &Records)| {
        let first = volume.record(sweep.start);
        first.position(word::SWEEP) == place + 1
            && [PPI_MODE, RHI_MODE].contains(&first.word(word::MODE))
            && volume.rays(sweep).len() == sweep.len()
    };
    end == volume.bytes.len() && volume.sweeps.iter().enumerate().all(is_usual)
}

/// `scan` was made from `volume`, which gives the header words that a scan lacks.
/// `None` if a ray does not fit in a record.
pub(crate) fn write_plain(volume: &Volume, scan: &Scan) -> Option<Vec<u8>> {
    let mut source = Source {
        volume,
        stand_ins: Vec::new(),
    };
    let mut file = Vec::new();
    let mut count = 0;
    for (place, sweep) in scan.sweeps.iter().enumerate() {
        let origins = volume.rays(volume.sweeps.get(sweep.index)?);
        for ray in &sweep.rays {
            let origin = origins.get(ray.index)?;
            count += 1;
            let mut words = mandatory_header(volume.record(origin.start), sweep, ray);
            words[word::RECORD_NUMBER - 1] = count as i16;
            words[word::RAY_NUMBER - 1] = count as i16;
            words[word::SWEEP - 1] = (place + 1) as i16;
            append_fields(&mut words, &ray.fields, |gates| {
                source.header(gates.name, origin)
            })?;
            Markers::USUAL.append(&mut file, &big_endian(&words));
        }
    }
    Some(file)
}

pub(super) fn big_endian(words: &[i16]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_be_bytes()).collect()
}

/// Finds the field headers to copy.
struct Source<'a> {
    volume: &'a Volume<'a>,
    /// For a ray that lacks a field: the header of the first ray that has it.
    stand_ins: Vec<(FieldName, Vec<i16>)>,
}

impl Source<'_> {
    fn header(&mut self, name: FieldName, origin: &Records) -> Option<Vec<i16>> {
        if let Some(own) = self.first_header(name, origin) {
            return Some(own);
        }
        if let Some((_, header)) = self.stand_ins.iter().find(|(known, _)| *known == name) {
            return Some(header.clone());
        }
        let header = self.first_header(name, &(0..self.volume.spans.len()))?;
        self.stand_ins.push((name, header.clone()));
        Some(header)
    }

    fn first_header(&self, name: FieldName, records: &Records) -> Option<Vec<i16>> {
        self.volume.records(records).find_map(|record| {
            let run = record.fields().into_iter().find(|run| run.name == name)?;
            Some(field_header(record, &run))
        })
    }
}

fn text_word(record: Record, position: usize) -> i16 {
    i16::from_be_bytes(record.text(position))
}

pub(super) fn mandatory_header(original: Record, sweep: &Sweep, ray: &Ray) -> Vec<i16> {
    let positions = 1..=word::MANDATORY_WORDS;
    let mut words: Vec<i16> = positions.map(|position| original.word(position)).collect();
    let mut put = |position: usize, values: &[i16]| {
        words[position - 1..][..values.len()].copy_from_slice(values)
    };
    for position in word::RADAR_NAME..word::RADAR_NAME + NAMES_WORDS {
        put(position, &[text_word(original, position)]);
    }
    put(word::TIME_ZONE, &[text_word(original, word::TIME_ZONE)]);
    put(word::TAG, &words_of_text(b"UF"));
    put(word::FACILITY, &words_of_text(MARK));
    put(
        word::OPTIONAL_HEADER,
        &[word::MANDATORY_WORDS as i16 + 1; 3],
    );
    put(word::RECORD_IN_RAY, &[1]);
    put(word::MISSING_VALUE, &[MISSING]);

    let angle = |degrees: f64| (degrees * f64::from(DEGREE)).round() as i16;
    put(word::AZIMUTH, &[angle(ray.azimuth)]);
    put(word::ELEVATION, &[angle(ray.elevation)]);
    put(
        word::MODE,
        &[if sweep.is_rhi() { RHI_MODE } else { PPI_MODE }],
    );
    if let Some(time) = ray.time.or_else(|| sweep.time()) {
        let time = Offset::UTC.to_datetime(time);
        let rest = [
            time.month(),
            time.day(),
            time.hour(),
            time.minute(),
            time.second(),
        ];
        put(word::TIME_ZONE, &words_of_text(b"UT"));
        put(word::YEAR, &[time.year()]);
        put(word::YEAR + 1, &rest.map(i16::from));
    }
    words
}

fn field_header(record: Record, run: &FieldRun) -> Vec<i16> {
    let length = run.header_words();
    let mut words = Vec::new();
    for offset in 0..length.max(field_word::USUAL_WORDS) {
        if offset >= length {
            words.push(0);
        } else if FIELD_HEADER_TEXTS.contains(&offset) {
            words.push(text_word(record, run.header + offset));
        } else {
            words.push(record.word(run.header + offset));
        }
    }
    words
}

/// Readers take lengths and positions as signed, so each must fit an `i16`.
pub(super) fn append_fields(
    words: &mut Vec<i16>,
    fields: &[Gates],
    mut header_for: impl FnMut(&Gates) -> Option<Vec<i16>>,
) -> Option<()> {
    let count = i16::try_from(fields.len()).ok()?;
    words.extend([count, 1, count]);
    let list = words.len();
    words.resize(list + 2 * fields.len(), 0);
    for (place, gates) in fields.iter().enumerate() {
        let position = words.len() + 1;
        let mut header = header_for(gates)?;
        header[0] = i16::try_from(position + header.len()).ok()?;
        locate(&mut header, gates)?;
        words[list + 2 * place] = i16::from_be_bytes(gates.name.0);
        words[list + 2 * place + 1] = i16::try_from(position).ok()?;
        words.extend(header);
        let as_usual = |&word: &i16| {
            if gates.is_missing(word) {
                MISSING
            } else {
                word
            }
        };
        words.extend(gates.words.iter().map(as_usual));
    }
    words[word::LENGTH - 1] = i16::try_from(words.len()).ok()?;
    Some(())
}

fn locate(header: &mut [i16], gates: &Gates) -> Option<()> {
    let ranges = gates.ranges.rounded();
    let first_gate_m = ranges.first_gate_m as i32;
    // xradar reads only the metres.
    let kilometres = match i16::try_from(first_gate_m) {
        Ok(_) => 0,
        Err(_) => first_gate_m / 1000,
    };
    header[field_word::SCALE] = gates.scale;
    header[field_word::RANGE_KM] = kilometres.try_into().ok()?;
    header[field_word::RANGE_M] = (first_gate_m - 1000 * kilometres).try_into().ok()?;
    header[field_word::SPACING] = u16::try_from(ranges.spacing_m as i32).ok()?.cast_signed();
    header[field_word::GATE_COUNT] = gates.words.len().try_into().ok()?;
    Some(())
}
