//! Giving every ray the same fields at the same ranges, which Py-ART and xradar take for granted.
//!
//! A coarse field repeats its values at the finest spacing, and a field that a ray lacks is
//! missing there. So no value is lost or changed.

use fixedbitset::FixedBitSet;

use crate::formats::RadarFile;
use crate::scan::{FieldName, Gates, MISSING, Ranges, Ray, Scan, Sweep};

/// Sweeps of very unlike shapes could make a small file enormous.
const MOST_GROWTH: usize = 16;
const ALWAYS_ALLOWED_GATES: usize = 1 << 22;

/// The same layer in a form that every reader opens. `None` if it has that form already, or
/// cannot be given it.
pub fn lay_out(bytes: &[u8]) -> Option<Vec<u8>> {
    let file = RadarFile::parse(bytes)?;
    let scan = file.read()?;
    if file.origin.has_plain_form() && is_regular(&scan) {
        return None;
    }
    file.origin.write_plain(&regular(scan, Reach::LastValue)?)
}

fn is_regular(scan: &Scan) -> bool {
    let Some(first_ray) = scan.rays().next() else {
        return true;
    };
    let Some(first) = first_ray.fields.first() else {
        return false;
    };
    let is_alike = |ray: &Ray, length: usize| {
        let matches = |(gates, usual): (&Gates, &Gates)| {
            gates.name == usual.name
                && gates.scale == usual.scale
                && gates.missing == first.missing
                && gates.ranges == first.ranges
                && gates.words.len() == length
        };
        ray.fields.len() == first_ray.fields.len()
            && ray.fields.iter().zip(&first_ray.fields).all(matches)
    };
    scan.sweeps.iter().all(|sweep| {
        let length = sweep.gates().next().map_or(0, |gates| gates.words.len());
        length <= first.words.len() && sweep.rays.iter().all(|ray| is_alike(ray, length))
    })
}

/// How far each sweep's rays go.
#[derive(Clone, Copy)]
pub(super) enum Reach {
    LastValue,
    /// Missing gates count too, since they may say that there is no echo.
    LastGate,
}

/// What every ray is to have.
struct Pattern {
    ranges: Ranges,
    fields: Vec<Column>,
}

struct Column {
    name: FieldName,
    /// The finest that any ray has.
    scale: i16,
    has_flag_bit: bool,
}

/// `None` if the scan has no gates, would grow too much, or has values that no one scale holds.
pub(super) fn regular(mut scan: Scan, reach: Reach) -> Option<Scan> {
    let pattern = Pattern::of(&scan)?;
    let mut lengths: Vec<usize> = scan
        .sweeps
        .iter()
        .map(|sweep| pattern.length(sweep, reach))
        .collect();
    // Py-ART takes the first ray to be the longest.
    lengths[0] = lengths.iter().copied().max()?;

    let mut total = 0;
    for (sweep, length) in scan.sweeps.iter().zip(&lengths) {
        total += sweep.rays.len() * length * pattern.fields.len();
    }
    let before: usize = scan.gates().map(|gates| gates.words.len()).sum();
    if total > ALWAYS_ALLOWED_GATES.max(MOST_GROWTH * before) {
        return None;
    }

    for (sweep, length) in scan.sweeps.iter_mut().zip(lengths) {
        for ray in &mut sweep.rays {
            *ray = pattern.ray(ray, length)?;
        }
    }
    Some(scan)
}

impl Pattern {
    fn of(scan: &Scan) -> Option<Self> {
        let all = || scan.gates().map(|gates| gates.ranges);
        let finest = all().min_by(|a, b| a.spacing_m.total_cmp(&b.spacing_m))?;
        let nearest_m = all().map(|it| it.first_gate_m).reduce(f64::min)?;
        // The finest gates stay where they are, and more are put before them if need be.
        let spacing_m = finest.spacing_m;
        let added = ((finest.first_gate_m - nearest_m) / spacing_m).round();

        let mut fields: Vec<Column> = Vec::new();
        for gates in scan.gates() {
            match fields.iter_mut().find(|column| column.name == gates.name) {
                Some(column) => column.scale = column.scale.max(gates.scale),
                None => fields.push(Column {
                    name: gates.name,
                    scale: gates.scale,
                    has_flag_bit: gates.has_flag_bit,
                }),
            }
        }
        Some(Self {
            ranges: Ranges {
                first_gate_m: finest.first_gate_m - added * spacing_m,
                spacing_m,
            },
            fields,
        })
    }

    /// How many gates the sweep's rays are to have.
    fn length(&self, sweep: &Sweep, reach: Reach) -> usize {
        let mut length = 1;
        for gates in sweep.gates() {
            let last = match reach {
                Reach::LastValue => gates.last_valid_gate(),
                Reach::LastGate => gates.words.len().checked_sub(1),
            };
            if let Some(last) = last {
                let far_edge_m = gates.ranges.range_m(last) + gates.ranges.spacing_m / 2.0;
                let steps = (far_edge_m - self.ranges.first_gate_m) / self.ranges.spacing_m;
                length = length.max(steps.ceil() as usize);
            }
        }
        length
    }

    fn ray(&self, ray: &Ray, length: usize) -> Option<Ray> {
        let mut fields = Vec::new();
        for column in &self.fields {
            let mut gates = Gates {
                name: column.name,
                ranges: self.ranges,
                scale: column.scale,
                missing: MISSING,
                is_rounded: false,
                has_flag_bit: column.has_flag_bit,
                words: vec![MISSING; length],
                no_echo: FixedBitSet::new(),
            };
            if let Some(source) = ray.field(column.name) {
                fill(&mut gates, source)?;
            }
            fields.push(gates);
        }
        Some(Ray { fields, ..*ray })
    }
}

/// Each gate takes the value of the nearest. `None` if one overflows at the new scale.
fn fill(gates: &mut Gates, source: &Gates) -> Option<()> {
    for gate in 0..gates.words.len() {
        let Some(nearest) = source.gate_beside(gates.ranges, gate) else {
            continue;
        };
        if let Some(value) = source.value(source.words[nearest]) {
            let word = (value * f64::from(gates.scale)).round() as i32;
            gates.words[gate] = word.try_into().ok()?;
        } else if source.no_echo.contains(nearest) {
            gates.mark_no_echo(gate);
        }
    }
    Some(())
}
