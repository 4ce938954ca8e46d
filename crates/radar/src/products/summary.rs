//! A description of a volume, for `inspect`.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use crate::formats::{FormSummary, RadarFile};
use crate::scan::{Gates, Position, Scan, Sweep, SweepMode};

/// What a radar file holds.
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
    /// Why no layer or alert can be made from it, if none can.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub defect: Option<String>,
    /// What had to be left out or assumed in reading it.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    /// How the file is laid out.
    pub form: FormSummary,
    /// Sweeps in file order.
    pub sweeps: Vec<SweepSummary>,
    /// Fields in order of first appearance.
    pub fields: Vec<FieldSummary>,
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
    /// What a file that is not UF calls it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub own_name: Option<String>,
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
    /// `None` if one of its arrays is damaged.
    #[doc(hidden)]
    pub fn of(file: &RadarFile) -> Option<Self> {
        let scan = &file.read()?;
        Some(Self {
            bytes: file.length(),
            radar: scan.radar.clone(),
            site: scan.site.clone(),
            time: scan.time().map(|time| time.to_string()),
            position: scan.position(),
            reduced: scan.is_reduced,
            defect: scan.defect.as_ref().map(ToString::to_string),
            warnings: scan.warnings.clone(),
            form: file.form(),
            sweeps: scan.sweeps.iter().map(describe_sweep).collect(),
            fields: describe_fields(file, scan),
        })
    }
}

fn describe_sweep(sweep: &Sweep) -> SweepSummary {
    let mut seen = BTreeSet::new();
    let mut fields = Vec::new();
    for gates in sweep.gates() {
        let is_new = seen.insert(gates.name);
        if is_new {
            fields.push(gates.name.to_string());
        }
    }
    SweepSummary {
        number: sweep.number,
        mode: match sweep.mode {
            SweepMode::Ppi => "ppi",
            SweepMode::Rhi => "rhi",
            SweepMode::Vertical => "vertical",
            SweepMode::Surveillance => "surveillance",
            SweepMode::Other => "other",
        },
        angle: sweep.held_angle,
        rays: sweep.rays.len(),
        fields,
    }
}

fn describe_fields(file: &RadarFile, scan: &Scan) -> Vec<FieldSummary> {
    let mut places = BTreeMap::new();
    let mut fields = Vec::new();
    for gates in scan.gates() {
        let place = *places.entry(gates.name).or_insert(fields.len());
        if place == fields.len() {
            fields.push(FieldSummary {
                name: gates.name.to_string(),
                own_name: file.own_name(gates.name),
                gates: 0,
                valid_gates: 0,
                min: None,
                max: None,
            });
        }
        fields[place].count(gates);
    }
    fields
}

impl FieldSummary {
    fn count(&mut self, gates: &Gates) {
        self.gates += gates.words.len() as u64;
        for value in gates.values().flatten() {
            self.valid_gates += 1;
            self.min = Some(value.min(self.min.unwrap_or(value)));
            self.max = Some(value.max(self.max.unwrap_or(value)));
        }
    }
}
