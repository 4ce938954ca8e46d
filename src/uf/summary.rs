//! A description of a volume, for `inspect`.

use serde::Serialize;

use super::{FieldName, Position, Record, Volume, WordOrder, word};

/// What a UF file holds.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct VolumeSummary {
    /// The file's length.
    pub bytes: u64,
    /// The radar's name.
    pub radar: String,
    /// The site's name.
    pub site: String,
    /// The first ray's time in RFC 3339 form, if it is valid.
    pub time: Option<String>,
    /// The radar's position, if it is valid.
    pub position: Option<Position>,
    /// Whether this is the output of a reduction profile rather than an original.
    pub reduced: bool,
    /// How the file is laid out.
    pub form: FormSummary,
    /// Sweeps in file order.
    pub sweeps: Vec<SweepSummary>,
    /// Fields in order of first appearance.
    pub fields: Vec<FieldSummary>,
}

/// How a UF file is laid out.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FormSummary {
    /// `big-endian` or `little-endian`.
    pub word_order: &'static str,
    /// Width of the count before each record: 0, 2 or 4.
    pub marker_bytes: usize,
    /// Sound records.
    pub records: usize,
    /// Bytes that belong neither to a sound record nor to its markers.
    pub other_bytes: usize,
    /// `gzip` or `bzip2`, if the file was wrapped.
    pub wrapper: Option<&'static str>,
}

/// One sweep of a volume.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SweepSummary {
    /// The number in its headers.
    pub number: i16,
    /// `ppi`, `rhi`, `vertical`, `surveillance` or `other`.
    pub mode: &'static str,
    /// Its elevation, or its azimuth if it is an RHI, in degrees.
    pub angle: f64,
    /// How many rays it has.
    pub rays: usize,
    /// Names of the fields that it has.
    pub fields: Vec<String>,
}

/// One field, over all sweeps.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FieldSummary {
    /// Its two-letter name.
    pub name: String,
    /// All of its gates.
    pub gates: u64,
    /// Gates that are not missing.
    pub valid_gates: u64,
    /// The least value, in physical units.
    pub min: Option<f64>,
    /// The greatest value, in physical units.
    pub max: Option<f64>,
}

impl VolumeSummary {
    pub(crate) fn of(volume: &Volume) -> Self {
        let first = volume.record(0);
        Self {
            bytes: volume.bytes.len() as u64,
            radar: first.name(word::RADAR_NAME),
            site: first.name(word::SITE_NAME),
            time: volume
                .records()
                .find_map(Record::time)
                .map(|time| time.to_string()),
            position: volume.records().find_map(Record::location),
            reduced: volume.is_reduced(),
            form: form(volume),
            sweeps: volume
                .sweeps()
                .iter()
                .map(|sweep| describe_sweep(volume, sweep))
                .collect(),
            fields: fields(volume),
        }
    }
}

fn form(volume: &Volume) -> FormSummary {
    let marker_bytes = volume.marker().map_or(0, |marker| marker.width);
    let per_record =
        marker_bytes * (1 + usize::from(volume.marker().is_some_and(|marker| marker.trails)));
    let covered: usize = volume
        .spans
        .iter()
        .map(|span| span.bytes.len() + per_record)
        .sum();
    FormSummary {
        word_order: if volume.record(0).order == WordOrder::Big {
            "big-endian"
        } else {
            "little-endian"
        },
        marker_bytes,
        records: volume.spans.len(),
        other_bytes: volume.bytes.len().saturating_sub(covered),
        wrapper: None,
    }
}

fn describe_sweep(volume: &Volume, sweep: &super::Sweep) -> SweepSummary {
    let first = volume.record(sweep.start);
    let records = || sweep.clone().map(|index| volume.record(index));
    let mut seen = std::collections::HashSet::new();
    let names = records()
        .flat_map(Record::fields)
        .map(|run| run.name)
        .filter(|&name| seen.insert(name));
    SweepSummary {
        number: first.signed(word::SWEEP),
        mode: match first.word(word::MODE) {
            1 => "ppi",
            3 => "rhi",
            4 => "vertical",
            8 => "surveillance",
            _ => "other",
        },
        angle: f64::from(volume.held_angle(sweep)) / 64.0,
        rays: volume.rays(sweep).len(),
        fields: names.map(|name| name.to_string()).collect(),
    }
}

fn fields(volume: &Volume) -> Vec<FieldSummary> {
    let mut places = std::collections::HashMap::<FieldName, usize>::new();
    let mut fields: Vec<FieldSummary> = Vec::new();
    for record in volume.records() {
        for run in record.fields() {
            let at = *places.entry(run.name).or_insert_with(|| {
                fields.push(FieldSummary {
                    name: run.name.to_string(),
                    gates: 0,
                    valid_gates: 0,
                    min: None,
                    max: None,
                });
                fields.len() - 1
            });
            let (field, scale) = (&mut fields[at], f64::from(record.scale(&run)));
            field.gates += run.gates as u64;
            for value in run
                .words()
                .map(|at| record.signed(at))
                .filter(|&value| !record.is_missing(value))
            {
                let value = f64::from(value) / scale;
                field.valid_gates += 1;
                field.min = Some(field.min.map_or(value, |least| least.min(value)));
                field.max = Some(field.max.map_or(value, |most| most.max(value)));
            }
        }
    }
    fields
}
