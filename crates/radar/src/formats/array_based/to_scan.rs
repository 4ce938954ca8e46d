//! Turns an inventory's gates into a scan, whose values are whole 16-bit words as in UF.

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;

use super::field_names::is_usual_name;
use super::inventory::{Inventory, Quantity};
use super::moment::Moment;
use super::ray_group::RayGroup;
use crate::scan::{
    Defect, FieldInfo, FieldKind, FieldName, Gates, MISSING, Ranges, Ray, Scan, Sweep,
};

/// Words for each physical unit. A field gets the first that its values fit.
const SCALES: [i16; 6] = [10_000, 1000, 100, 50, 10, 1];
/// Finer than reflectivity or velocity is ever measured, and the same from volume to volume.
const USUAL_SCALE: i16 = 100;
const LARGEST_WORD: f64 = i16::MAX as f64;
/// A gain that was stored as a 32-bit float leaves a value this near its word.
const NEGLIGIBLE_WORDS: f64 = 0.002;

/// A few rays without an angle or a position are usual.
const MOST_STRAY_RAYS: usize = 5;

/// `None` if an array is damaged.
pub(crate) fn read_scan(inventory: &Inventory, file: &[u8]) -> Option<Scan> {
    let mut arrays = Vec::new();
    for block in &inventory.blocks {
        arrays.push(block.unpack(file, &mut Vec::new())?);
    }
    let mut reader = Reader {
        arrays,
        fields: Vec::new(),
    };
    let mut fields = Vec::new();
    for (quantity, name) in inventory.field_names().into_iter().enumerate() {
        fields.push(field_info(name, &inventory.quantities[quantity]));
        let moments = inventory.moments().filter(|it| it.quantity == quantity);
        reader.fields.push(reader.field(name, moments));
    }

    let mut sweeps = Vec::new();
    for group in &inventory.ray_groups {
        sweeps.extend(reader.sweep(sweeps.len(), group));
    }
    let mut scan = Scan {
        radar: inventory.radar.clone(),
        site: inventory.site.clone(),
        is_reduced: false,
        defect: None,
        warnings: inventory.warnings.clone(),
        is_incomplete: false,
        instrument: inventory.instrument,
        platform_type: inventory.platform_type.clone(),
        fields,
        sweeps,
    };
    note_defects(&mut scan, inventory);
    Some(scan)
}

fn note_defects(scan: &mut Scan, inventory: &Inventory) {
    let mut left_out = BTreeMap::<Defect, usize>::new();
    for group in &inventory.ray_groups {
        let has_ranges = group.moments.iter().any(|moment| moment.ranges.is_some());
        for ray in &group.rays {
            let defect = match &ray.defect {
                Some(defect) => defect.clone(),
                None if group.number.is_none() => Defect::BetweenSweeps,
                None if !has_ranges && ray.ranges.is_none() => Defect::NoRanges,
                None => continue,
            };
            *left_out.entry(defect).or_default() += 1;
        }
    }

    if scan.sweeps.is_empty() {
        scan.defect = left_out.into_keys().next().or(Some(Defect::NoRanges));
        return;
    }
    if scan.time().is_none() {
        scan.defect = inventory.time_defect.clone().or(Some(Defect::NoTime));
    } else if scan.position().is_none() {
        scan.defect = Some(Defect::NoPosition);
    }
    left_out.remove(&Defect::BetweenSweeps);
    scan.is_incomplete = left_out.values().sum::<usize>() > MOST_STRAY_RAYS;
    for (defect, rays) in left_out {
        scan.warnings.push(format!(
            "layers and alerts leave out {rays} of its rays: {defect}"
        ));
    }
}

fn field_info(name: FieldName, quantity: &Quantity) -> FieldInfo {
    let usual = FieldInfo::usual(name, quantity.name.clone());
    FieldInfo {
        units: quantity.units.clone().unwrap_or(usual.units),
        standard_name: quantity
            .standard_name
            .clone()
            .unwrap_or(usual.standard_name),
        is_name_invented: !is_usual_name(name, quantity),
        is_linear_reflectivity: quantity.is_linear_reflectivity,
        ..usual
    }
}

struct Reader {
    arrays: Vec<Vec<u8>>,
    /// One for each quantity.
    fields: Vec<Field>,
}

#[derive(Clone, Copy)]
struct Field {
    name: FieldName,
    scale: i16,
    is_rounded: bool,
}

impl Reader {
    fn field<'a>(&self, name: FieldName, moments: impl Iterator<Item = &'a Moment>) -> Field {
        let mut largest: f64 = 0.0;
        let mut is_rounded = [false; SCALES.len()];
        for moment in moments {
            self.each_distinct(moment, |value| {
                largest = largest.max(value.abs());
                for (is_rounded, scale) in is_rounded.iter_mut().zip(SCALES) {
                    let words = value * f64::from(scale);
                    *is_rounded |= (words - words.round()).abs() > NEGLIGIBLE_WORDS;
                }
            });
        }
        let fits = |&scale: &i16| match name.kind() {
            // A value that fits no word is a fill value that the file does not declare.
            FieldKind::Reflectivity | FieldKind::Velocity | FieldKind::Width => {
                scale == USUAL_SCALE
            }
            FieldKind::Category | FieldKind::Other => largest * f64::from(scale) <= LARGEST_WORD,
        };
        let place = SCALES.iter().position(fits).unwrap_or(SCALES.len() - 1);
        Field {
            name,
            scale: SCALES[place],
            is_rounded: is_rounded[place],
        }
    }

    /// Visits each value that occurs. Those of wide cells may come more than once.
    fn each_distinct(&self, moment: &Moment, mut visit: impl FnMut(f64)) {
        let mut is_seen = vec![false; 1 << 16];
        let mut visits = Vec::new();
        for span in &moment.spans {
            let cells = &self.arrays[moment.block][span.bytes(moment.cell)];
            moment.cell.read(cells, &mut visits, |key| {
                match is_seen.get_mut(key as usize) {
                    Some(true) => return,
                    Some(is_seen) => *is_seen = true,
                    None => {}
                }
                if let Some(value) = moment.value(key) {
                    visit(value);
                }
            });
        }
    }

    /// `None` for the rays between sweeps, and for a sweep with no gates that can be placed.
    fn sweep(&self, index: usize, group: &RayGroup) -> Option<Sweep> {
        let number = group.number?;
        let mut rays = Vec::new();
        for (ray, pointing) in group.rays.iter().enumerate() {
            let each = group.moments.iter();
            rays.push(Ray {
                index: ray,
                azimuth: pointing.azimuth,
                elevation: pointing.elevation,
                time: pointing.time,
                position: pointing.position,
                platform: pointing.platform,
                nyquist: pointing.nyquist,
                fields: each
                    .filter_map(|it| self.gates(it, ray, pointing.ranges))
                    .collect(),
            });
        }
        if rays.iter().all(|ray| ray.fields.is_empty()) {
            return None;
        }
        Some(Sweep {
            index,
            number,
            mode: group.mode,
            held_angle: group.held_angle,
            fixed_angle: group.held_angle,
            rays,
        })
    }

    fn gates(&self, moment: &Moment, ray: usize, own_ranges: Option<Ranges>) -> Option<Gates> {
        let ranges = own_ranges.or(moment.ranges)?;
        let span = moment.spans[ray];
        if span.gates == 0 {
            return None;
        }
        let field = self.fields[moment.quantity];
        let cells = &self.arrays[moment.block][span.bytes(moment.cell)];
        let mut words = Vec::new();
        moment.cell.read(cells, &mut words, |key| {
            let word = moment.value(key).and_then(|it| word_of(it, field.scale));
            word.unwrap_or(MISSING)
        });

        let mut no_echo = FixedBitSet::new();
        if moment.meaning.tells_no_echo() {
            no_echo.grow(span.gates);
            let mut gate = 0;
            moment.cell.read(cells, &mut Vec::new(), |key| {
                no_echo.set(gate, moment.meaning.is_no_echo(moment.cell, key));
                gate += 1;
            });
        }
        Some(Gates {
            name: field.name,
            ranges,
            scale: field.scale,
            missing: MISSING,
            has_flag_bit: false,
            is_rounded: field.is_rounded,
            words,
            no_echo,
        })
    }
}

/// `None` for a value that no word holds at this scale.
pub(crate) fn word_of(value: f64, scale: i16) -> Option<i16> {
    let word = (value * f64::from(scale)).round();
    if word.abs() <= LARGEST_WORD {
        Some(word as i16)
    } else {
        None
    }
}
