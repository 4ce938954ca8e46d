//! The part of the metadata that is about the whole layer, its fields and its sweeps.
//!
//! Frames hold these types as postcard writes them, so their fields and variants are frozen.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::ray_values::Precision;
use crate::scan::{FieldInfo, FieldName, Instrument, Ranges, Scan, Sweep, SweepMode};

/// A file in which every ray starts at another range is not worth more bytes.
const MOST_EXACT_RANGES: usize = 64;
const MODES: [SweepMode; 5] = [
    SweepMode::Ppi,
    SweepMode::Rhi,
    SweepMode::Vertical,
    SweepMode::Surveillance,
    SweepMode::Other,
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum LayerKind {
    Glance,
    Sketch,
    Reduced,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Header {
    pub layer: LayerKind,
    pub precision: Precision,
    /// The start of the hash of the sketch's metadata, if the gates are coded against that.
    pub sketch: Option<[u8; 8]>,
    radar: String,
    site: String,
    platform_type: String,
    /// The frequency, and the horizontal and vertical beam widths.
    instrument: [Option<f32>; 3],
    fields: Vec<FieldEntry>,
    pub sweeps: Vec<SweepEntry>,
    /// Each first range and spacing that is not in whole metres.
    exact_ranges: Vec<[f64; 2]>,
}

#[derive(Serialize, Deserialize)]
struct FieldEntry {
    name: [u8; 2],
    /// Its own name, units and standard name, unless they are those that its two letters give.
    texts: Option<[String; 3]>,
    is_linear_reflectivity: bool,
    error_bound: Option<f64>,
    threshold: Option<f64>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct SweepEntry {
    pub rays: usize,
    number: i16,
    /// Its place in [`MODES`].
    mode: u8,
    fixed_angle: f32,
    /// UF cuts rays after the last value. They are filled up to this many gates again.
    pub gates: u16,
    /// The field whose gaps predict those of the others.
    pub leading_field: Option<[u8; 2]>,
}

impl Header {
    pub(super) fn of(scan: &Scan, layer: LayerKind, precision: Precision) -> Self {
        let mut exact_ranges = Vec::new();
        for gates in scan.gates().filter(|it| it.ranges != it.ranges.rounded()) {
            let pair = [gates.ranges.first_gate_m, gates.ranges.spacing_m];
            if exact_ranges.len() < MOST_EXACT_RANGES && !exact_ranges.contains(&pair) {
                exact_ranges.push(pair);
            }
        }
        let Instrument {
            frequency_hz,
            horizontal_beam_width,
            vertical_beam_width,
        } = scan.instrument;
        Self {
            layer,
            precision,
            sketch: None,
            radar: scan.radar.clone(),
            site: scan.site.clone(),
            platform_type: scan.platform_type.clone(),
            instrument: [frequency_hz, horizontal_beam_width, vertical_beam_width]
                .map(|known| known.map(|value| value as f32)),
            fields: scan.fields.iter().map(FieldEntry::of).collect(),
            sweeps: scan.sweeps.iter().map(SweepEntry::of).collect(),
            exact_ranges,
        }
    }

    /// Gives a scan that was read from UF the sweeps that it had. Their rays must add up.
    pub(super) fn regroup(&self, scan: &mut Scan) {
        let sweeps = std::mem::take(&mut scan.sweeps);
        let mut rays = sweeps.into_iter().flat_map(|sweep| sweep.rays);
        for (index, entry) in self.sweeps.iter().enumerate() {
            scan.sweeps.push(Sweep {
                index,
                number: entry.number,
                mode: *MODES
                    .get(usize::from(entry.mode))
                    .unwrap_or(&SweepMode::Other),
                held_angle: entry.fixed_angle.into(),
                fixed_angle: entry.fixed_angle.into(),
                rays: rays.by_ref().take(entry.rays).collect(),
            });
        }
    }

    /// Gives it the names, the instrument and the exact ranges.
    pub(super) fn apply_to(self, scan: &mut Scan) {
        let [frequency_hz, horizontal, vertical] = self.instrument.map(|it| it.map(f64::from));
        scan.instrument = Instrument::new(frequency_hz, horizontal, vertical);
        scan.radar = self.radar;
        scan.site = self.site;
        scan.platform_type = self.platform_type;
        for field in &mut scan.fields {
            if let Some(entry) = self.fields.iter().find(|entry| entry.name == field.name.0) {
                entry.apply_to(field);
            }
        }

        let pairs = self.exact_ranges.iter().take(MOST_EXACT_RANGES);
        let exact =
            Vec::from_iter(pairs.filter_map(|&[first, spacing]| Ranges::new(first, spacing)));
        let rays = scan.sweeps.iter_mut().flat_map(|sweep| &mut sweep.rays);
        for gates in rays.flat_map(|ray| &mut ray.fields) {
            if let Some(&ranges) = exact.iter().find(|it| it.rounded() == gates.ranges) {
                gates.ranges = ranges;
            }
        }
    }
}

impl FieldEntry {
    fn of(field: &FieldInfo) -> Self {
        let texts =
            |it: &FieldInfo| [&it.own_name, &it.units, &it.standard_name].map(String::clone);
        let usual = FieldInfo::usual(field.name, field.name.to_string());
        Self {
            name: field.name.0,
            texts: Some(texts(field)).filter(|own| *own != texts(&usual)),
            is_linear_reflectivity: field.is_linear_reflectivity,
            error_bound: field.error_bound,
            threshold: field.threshold,
        }
    }

    fn apply_to(&self, field: &mut FieldInfo) {
        if let Some(texts) = self.texts.clone() {
            [field.own_name, field.units, field.standard_name] = texts;
        }
        field.is_linear_reflectivity = self.is_linear_reflectivity;
        field.error_bound = self.error_bound;
        field.threshold = self.threshold;
    }
}

impl SweepEntry {
    fn of(sweep: &Sweep) -> Self {
        let first_field = sweep.gates().next().map(|gates| gates.name);
        Self {
            rays: sweep.rays.len(),
            number: sweep.number,
            mode: MODES.iter().position(|&it| it == sweep.mode).unwrap_or(0) as u8,
            fixed_angle: sweep.fixed_angle as f32,
            gates: 0,
            leading_field: sweep
                .reflectivity()
                .or(first_field)
                .map(|FieldName(name)| name),
        }
    }
}

impl fmt::Display for LayerKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Glance => "glance",
            Self::Sketch => "sketch",
            Self::Reduced => "reduced",
        })
    }
}
