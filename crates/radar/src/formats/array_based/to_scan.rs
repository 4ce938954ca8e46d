//! Turns an inventory's gates into a scan, whose values are whole 16-bit words as in UF.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use fixedbitset::FixedBitSet;

use super::field_names::is_usual_name;
use super::inventory::{Inventory, Quantity};
use super::moment::Moment;
use super::ray_group::RayGroup;
use crate::scan::{
    Defect, FieldInfo, FieldKind, FieldName, Gates, MISSING, Ranges, Ray, Scan, Sweep, Wanted,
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

/// The sweeps, rays and fields, with no gate read yet.
pub(crate) fn read_outline(inventory: &Inventory) -> Scan {
    let names = inventory.field_names();
    let quantities = names.iter().zip(&inventory.quantities);
    let fields = quantities.map(|(&name, it)| field_info(name, it)).collect();
    let mut sweeps = Vec::new();
    for group in sweep_groups(inventory) {
        sweeps.push(sweep(sweeps.len(), group, &names));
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
    scan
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

/// Those that become sweeps: not the rays between sweeps, nor a sweep with no gates that can be
/// placed.
fn sweep_groups(inventory: &Inventory) -> impl Iterator<Item = &RayGroup> {
    let has_gates = |group: &RayGroup| {
        let is_placed =
            |moment| (0..group.rays.len()).any(|ray| ranges_of(group, moment, ray).is_some());
        group.moments.iter().any(is_placed)
    };
    let groups = inventory.ray_groups.iter();
    groups.filter(move |group| group.number.is_some() && has_gates(group))
}

/// `None` if the ray has no gates of this field that can be placed.
fn ranges_of(group: &RayGroup, moment: &Moment, ray: usize) -> Option<Ranges> {
    let ranges = group.rays[ray].ranges.or(moment.ranges);
    ranges.filter(|_| moment.spans[ray].gates > 0)
}

fn sweep(index: usize, group: &RayGroup, names: &[FieldName]) -> Sweep {
    let mut rays = Vec::new();
    for (ray, pointing) in group.rays.iter().enumerate() {
        let unread = |moment: &Moment| {
            Some(Gates {
                name: names[moment.quantity],
                ranges: ranges_of(group, moment, ray)?,
                scale: USUAL_SCALE,
                missing: MISSING,
                has_flag_bit: false,
                is_rounded: false,
                words: Vec::new(),
                no_echo: FixedBitSet::new(),
            })
        };
        rays.push(Ray {
            index: ray,
            azimuth: pointing.azimuth,
            elevation: pointing.elevation,
            time: pointing.time,
            position: pointing.position,
            platform: pointing.platform,
            nyquist: pointing.nyquist,
            fields: group.moments.iter().filter_map(unread).collect(),
        });
    }
    Sweep {
        index,
        number: group.number.unwrap_or(0),
        mode: group.mode,
        held_angle: group.held_angle,
        fixed_angle: group.held_angle,
        rays,
    }
}

/// One field of one sweep that is to be read.
struct Plane<'a> {
    sweep: usize,
    group: &'a RayGroup,
    moment: &'a Moment,
}

/// Reads gates into the file's outline, one field at a time. `None` if an array is damaged.
pub(crate) fn read_gates(
    inventory: &Inventory,
    file: &[u8],
    scan: &mut Scan,
    wanted: Wanted,
) -> Option<()> {
    let names = inventory.field_names();
    let mut planes = Vec::new();
    for (sweep, group) in sweep_groups(inventory).enumerate() {
        let moments = group
            .moments
            .iter()
            .filter(|it| wanted(sweep, names[it.quantity]));
        planes.extend(moments.map(|moment| Plane {
            sweep,
            group,
            moment,
        }));
    }
    let mut arrays = BTreeMap::new();
    for (quantity, &name) in names.iter().enumerate() {
        let own = Vec::from_iter(planes.extract_if(.., |it| it.moment.quantity == quantity));
        for Plane { moment, .. } in &own {
            if let Entry::Vacant(entry) = arrays.entry(moment.block) {
                entry.insert(inventory.blocks[moment.block].unpack(file)?.array);
            }
        }
        let scale = scale_for(name, &own, &arrays);
        let mut is_rounded = false;
        for plane in &own {
            let array = &arrays[&plane.moment.block];
            for ray in &mut scan.sweeps[plane.sweep].rays {
                // A file may give a field twice in one sweep.
                let mut fields = ray.fields.iter_mut();
                let unread = fields.find(|it| it.name == name && it.words.is_empty());
                if let Some(gates) =
                    unread.filter(|_| ranges_of(plane.group, plane.moment, ray.index).is_some())
                {
                    let cells = &array[plane.moment.spans[ray.index].bytes(plane.moment.cell)];
                    gates.scale = scale;
                    is_rounded |= read_ray(plane.moment, cells, gates);
                }
            }
        }
        let rays = scan.sweeps.iter_mut().flat_map(|sweep| &mut sweep.rays);
        for gates in rays
            .flat_map(|ray| &mut ray.fields)
            .filter(|it| it.name == name)
        {
            gates.is_rounded = is_rounded;
        }
        // IRIS RAW keeps all the fields of a sweep in one array.
        arrays.retain(|&block, _| planes.iter().any(|later| later.moment.block == block));
    }
    Some(())
}

fn scale_for(name: FieldName, planes: &[Plane], arrays: &BTreeMap<usize, Vec<u8>>) -> i16 {
    if let FieldKind::Reflectivity | FieldKind::Velocity | FieldKind::Width = name.kind() {
        // A value that fits no word is a fill value that the file does not declare.
        return USUAL_SCALE;
    }
    let mut largest: f64 = 0.0;
    for Plane { moment, .. } in planes {
        for span in &moment.spans {
            let cells = &arrays[&moment.block][span.bytes(moment.cell)];
            moment.cell.read(cells, &mut Vec::new(), |key| {
                largest = largest.max(moment.value(key).unwrap_or(0.0).abs());
            });
        }
    }
    let fits = |&scale: &i16| largest * f64::from(scale) <= LARGEST_WORD;
    SCALES.into_iter().find(fits).unwrap_or(1)
}

/// Returns whether any value lies between two words.
fn read_ray(moment: &Moment, cells: &[u8], gates: &mut Gates) -> bool {
    let scale = gates.scale;
    let mut is_rounded = false;
    moment.cell.read(cells, &mut gates.words, |key| {
        let Some(value) = moment.value(key) else {
            return MISSING;
        };
        let Some(word) = word_of(value, scale) else {
            return MISSING;
        };
        is_rounded |= (value * f64::from(scale) - f64::from(word)).abs() > NEGLIGIBLE_WORDS;
        word
    });
    if moment.meaning.tells_no_echo() {
        gates.no_echo.grow(gates.words.len());
        let mut gate = 0;
        moment.cell.read(cells, &mut Vec::new(), |key| {
            gates
                .no_echo
                .set(gate, moment.meaning.is_no_echo(moment.cell, key));
            gate += 1;
        });
    }
    is_rounded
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
