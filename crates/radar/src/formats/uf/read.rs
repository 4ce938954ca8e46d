//! A volume's records as a scan.

use std::collections::BTreeSet;

use fixedbitset::FixedBitSet;

use super::record::{DEGREE, FieldRun, PPI_MODE, RHI_MODE, Record, field_word, word};
use super::reduced_tag;
use super::time::time;
use super::volume::{Records, Volume};
use crate::scan::{
    FieldInfo, FieldKind, FieldName, Gates, Instrument, Platform, Position, Ranges, Ray,
    SAME_ANGLE, Scan, Sweep, SweepMode, Wanted, credible_altitude, credible_nyquist, frequency_hz,
};

const VERTICAL_MODE: i16 = 4;
const SURVEILLANCE_MODE: i16 = 8;
/// Seconds of arc are stored times this.
const ARC_SECOND: f64 = 64.0;

/// Only the fields that are `wanted`, by their sweep's place and their name, get their words.
pub(crate) fn read_scan(volume: &Volume, wanted: Wanted) -> Scan {
    let first = volume.record(0);
    let mut sweeps = Vec::new();
    for (index, records) in volume.sweeps.iter().enumerate() {
        sweeps.push(sweep(volume, index, records, wanted));
    }
    let is_dated = sweeps.iter().any(|sweep| sweep.time().is_some());
    Scan {
        defect: if is_dated { None } else { time(first).err() },
        warnings: Vec::new(),
        is_incomplete: false,
        radar: first.name(word::RADAR_NAME),
        site: first.name(word::SITE_NAME),
        is_reduced: reduced_tag::is_reduced(volume),
        instrument: instrument(first).unwrap_or_default(),
        platform_type: String::new(),
        fields: fields(&sweeps),
        sweeps,
    }
}

fn instrument(record: Record) -> Option<Instrument> {
    /// Wavelengths are stored in 64ths of a centimetre.
    const CENTIMETRE: f64 = 64.0;
    let run = *record.fields().first()?;
    let header = |offset| record.header_word(&run, offset);
    Some(Instrument::new(
        header(field_word::WAVELENGTH).map(|word| frequency_hz(f64::from(word) / CENTIMETRE)),
        header(field_word::BEAM_WIDTHS).map(degrees),
        header(field_word::BEAM_WIDTHS + 1).map(degrees),
    ))
}

fn fields(sweeps: &[Sweep]) -> Vec<FieldInfo> {
    let mut seen = BTreeSet::new();
    let mut fields = Vec::new();
    for gates in sweeps.iter().flat_map(Sweep::gates) {
        let is_new = seen.insert(gates.name);
        if is_new {
            fields.push(FieldInfo::usual(gates.name, gates.name.to_string()));
        }
    }
    fields
}

pub(crate) fn first_position(volume: &Volume) -> Option<Position> {
    volume.records(&(0..volume.spans.len())).find_map(position)
}

fn sweep(volume: &Volume, index: usize, records: &Records, wanted: Wanted) -> Sweep {
    let first = volume.record(records.start);
    let held_angle = degrees(volume.held_angle(records));
    let mut fixed_angle = degrees(first.word(word::FIXED_ANGLE));
    // On some ships this word follows the roll.
    if (fixed_angle - held_angle).abs() > SAME_ANGLE {
        fixed_angle = held_angle;
    }
    Sweep {
        index,
        number: first.word(word::SWEEP),
        mode: match first.word(word::MODE) {
            PPI_MODE => SweepMode::Ppi,
            RHI_MODE => SweepMode::Rhi,
            VERTICAL_MODE => SweepMode::Vertical,
            SURVEILLANCE_MODE => SweepMode::Surveillance,
            _ => SweepMode::Other,
        },
        held_angle,
        fixed_angle,
        rays: volume
            .rays(records)
            .iter()
            .enumerate()
            .map(|(place, records)| ray(volume, place, records, |name| wanted(index, name)))
            .collect(),
    }
}

fn ray(
    volume: &Volume,
    index: usize,
    records: &Records,
    is_wanted: impl Fn(FieldName) -> bool,
) -> Ray {
    let first = volume.record(records.start);
    let mut fields = Vec::new();
    let mut nyquist = None;
    for record in volume.records(records) {
        for run in record.fields() {
            let mut gates = gates(record, &run);
            if is_wanted(run.name) {
                gates.words = record.gates(&run);
            }
            if nyquist.is_none() && run.name.kind() == FieldKind::Velocity {
                let word = record.header_word(&run, field_word::NYQUIST);
                nyquist = word.and_then(|word| credible_nyquist(gates.value(word)?));
            }
            fields.push(gates);
        }
    }
    Ray {
        index,
        azimuth: degrees(first.word(word::AZIMUTH)).rem_euclid(360.0),
        elevation: degrees(first.word(word::ELEVATION)),
        time: volume.records(records).find_map(|record| time(record).ok()),
        position: volume.records(records).find_map(position),
        platform: Platform {
            altitude_m: credible_altitude(first.word(word::HEIGHT).into()),
            ..Platform::default()
        },
        nyquist,
        fields,
    }
}

/// Without its words.
fn gates(record: Record, run: &FieldRun) -> Gates {
    let header = |offset: usize| record.word(run.header + offset);
    let flag = run.header + field_word::FLAG;
    Gates {
        name: run.name,
        ranges: Ranges {
            first_gate_m: 1000.0 * f64::from(header(field_word::RANGE_KM))
                + f64::from(header(field_word::RANGE_M)),
            spacing_m: record.spacing_m(run).into(),
        },
        scale: match header(field_word::SCALE) {
            0 => 1,
            scale => scale,
        },
        missing: record.word(word::MISSING_VALUE),
        has_flag_bit: flag < run.first_gate && record.text(flag) == *b"FL",
        is_rounded: false,
        words: Vec::new(),
        no_echo: FixedBitSet::new(),
    }
}

fn degrees(word: i16) -> f64 {
    f64::from(word) / f64::from(DEGREE)
}

fn position(record: Record) -> Option<Position> {
    Position::new(
        coordinate(record, word::LATITUDE)?,
        coordinate(record, word::LONGITUDE)?,
    )
}

fn coordinate(record: Record, at: usize) -> Option<f64> {
    let degrees = f64::from(record.word(at));
    let minutes = f64::from(record.word(at + 1));
    let seconds = f64::from(record.word(at + 2)) / ARC_SECOND;
    if minutes.abs() > 60.0 || seconds.abs() > 60.0 {
        return None;
    }
    let fraction = minutes / 60.0 + seconds / 3600.0;
    // Some writers put the sign on the degrees alone.
    if degrees < 0.0 {
        Some(degrees - fraction.abs())
    } else {
        Some(degrees + fraction)
    }
}
