//! CfRadial 1, from netCDF-4 or netCDF-3.

use std::ops::Range;

use uflink_frame::arrays::{Cell, Key, Number, Span};

use super::groups::{Content, Group, Variable};
use super::inventory::{self, Format, Inventory, MOST_RAYS, Pointing, Quantity, RayGroup};
use super::moment::{Moment, Scaling, missing_keys};
use crate::formats::date::midnight;
use crate::scan::{
    FieldKind, Instrument, Platform, Position, Ranges, SweepMode, credible_altitude,
    credible_nyquist,
};

/// Every such file has this at its root.
pub(super) const MEMBER: &str = "sweep_start_ray_index";

pub(super) fn read(root: &Group, file: &[u8]) -> Option<Inventory> {
    let source = Source { root, file };
    let text = |name| root.attributes.text(name).unwrap_or_default();
    let mut inventory =
        Inventory::new(Format::CfRadial, text("instrument_name"), text("site_name"));
    let first = |name| source.numbers(name).first().copied();
    inventory.instrument = Instrument::new(
        first("frequency"),
        first("radar_beam_width_h"),
        first("radar_beam_width_v"),
    );

    let rays = source.rays()?;
    let gates = Gates::of(&source, rays.len())?;
    let variables = root.variables.iter().filter(|it| gates.is_field(it));
    let fields: Vec<Moment> = variables
        .filter_map(|it| field(it, &mut inventory))
        .collect();

    for (place, stretch) in source.stretches(rays.len())?.into_iter().enumerate() {
        let first = stretch.rays.start;
        let ranges = gates.ranges(place, first);
        let moment = |field: &Moment| Moment {
            spans: gates.spans(stretch.rays.clone(), field.cell),
            ranges,
            missing: field.missing.clone(),
            scaling: field.scaling.clone(),
            ..*field
        };
        let moving = rays[first];
        let own_angle = match stretch.mode {
            SweepMode::Rhi => moving.azimuth,
            _ => moving.elevation,
        };
        inventory.add_ray_group(RayGroup {
            number: stretch.number,
            mode: stretch.mode,
            held_angle: stretch.fixed_angle.unwrap_or(own_angle),
            rays: rays[stretch.rays.clone()].to_vec(),
            moments: fields.iter().map(moment).collect(),
        })?;
    }
    Some(inventory)
}

struct Source<'a> {
    root: &'a Group,
    file: &'a [u8],
}

/// A sweep's rays, or those between two sweeps.
struct Stretch {
    rays: Range<usize>,
    number: Option<i16>,
    mode: SweepMode,
    fixed_angle: Option<f64>,
}

impl Source<'_> {
    /// Empty if the variable is absent or cannot be read.
    fn numbers(&self, name: &str) -> Vec<f64> {
        let Some(variable) = self.root.variable(name) else {
            return Vec::new();
        };
        let (gain, offset) = scaling(variable);
        let stored = variable.numbers(self.file).unwrap_or_default();
        stored.iter().map(|it| gain * it + offset).collect()
    }

    fn rays(&self) -> Option<Vec<Pointing>> {
        let azimuths = self.numbers("azimuth");
        let elevations = self.numbers("elevation");
        if azimuths.len() != elevations.len() || azimuths.len() > MOST_RAYS {
            return None;
        }
        let times = self.numbers("time");
        let units = self.root.variable("time")?.attributes.text("units");
        let epoch = units.and_then(epoch);
        let latitudes = self.numbers("latitude");
        let longitudes = self.numbers("longitude");
        let altitudes = self.numbers("altitude");
        let nyquists = self.numbers("nyquist_velocity");
        // A moving platform has a position for each ray, and a fixed one has one for all.
        let at = |all: &[f64], ray: usize| all.get(ray).or(all.first()).copied();
        let position = |ray| Position::new(at(&latitudes, ray)?, at(&longitudes, ray)?);
        let time = |ray: usize| inventory::time_at(epoch? + times.get(ray)?);
        let ray = |ray: usize| Pointing {
            azimuth: azimuths[ray],
            elevation: elevations[ray],
            time: time(ray),
            position: position(ray),
            platform: Platform {
                altitude_m: at(&altitudes, ray).and_then(credible_altitude),
                ..Platform::default()
            },
            nyquist: at(&nyquists, ray).and_then(credible_nyquist),
        };
        Some((0..azimuths.len()).map(ray).collect())
    }

    /// The sweeps, and after them whatever rays they leave out. `None` if they are out of order.
    fn stretches(&self, ray_count: usize) -> Option<Vec<Stretch>> {
        let starts = self.numbers(MEMBER);
        let ends = self.numbers("sweep_end_ray_index");
        let numbers = self.numbers("sweep_number");
        let angles = self.numbers("fixed_angle");
        let modes = self.root.variable("sweep_mode");
        let modes = modes.and_then(|it| it.texts(self.file)).unwrap_or_default();

        let mut sweeps = Vec::new();
        let mut gaps = Vec::new();
        let mut done = 0;
        for (place, (&start, &end)) in starts.iter().zip(&ends).enumerate() {
            let rays = start as usize..ray_count.min((end + 1.0) as usize);
            if rays.start < done || rays.is_empty() {
                return None;
            }
            gaps.push(done..rays.start);
            done = rays.end;
            sweeps.push(Stretch {
                rays,
                number: Some(numbers.get(place).map_or(place as i16, |&it| it as i16)),
                mode: modes.get(place).map_or(SweepMode::Ppi, |it| mode(it)),
                fixed_angle: angles.get(place).copied().filter(|it| it.abs() <= 360.0),
            });
        }
        gaps.push(done..ray_count);
        let mode = sweeps.first()?.mode;
        for rays in gaps.into_iter().filter(|rays| !rays.is_empty()) {
            sweeps.push(Stretch {
                rays,
                number: None,
                mode,
                fixed_angle: None,
            });
        }
        Some(sweeps)
    }
}

/// Where each ray's gates lie, in a field's array and in space.
struct Gates {
    rays: usize,
    /// The range of each gate. Some files have a row of them for each sweep.
    ranges: Vec<f64>,
    width: usize,
    /// These two are empty unless rays differ in length, and so follow each other in one row.
    starts: Vec<f64>,
    counts: Vec<f64>,
    /// These two are empty unless each ray has its own.
    first_ranges: Vec<f64>,
    spacings: Vec<f64>,
}

impl Gates {
    fn of(source: &Source, rays: usize) -> Option<Self> {
        let by_ray = |name| {
            let numbers = source.numbers(name);
            if numbers.len() == rays {
                numbers
            } else {
                Vec::new()
            }
        };
        let mut gates = Self {
            rays,
            ranges: source.numbers("range"),
            width: *source.root.variable("range")?.shape.last()?,
            starts: by_ray("ray_start_index"),
            counts: by_ray("ray_n_gates"),
            first_ranges: by_ray("ray_start_range"),
            spacings: by_ray("ray_gate_spacing"),
        };
        let mut variables = source.root.variables.iter();
        let is_square = variables.any(|variable| variable.shape == [rays, gates.width]);
        if is_square || gates.counts.is_empty() {
            gates.starts.clear();
        }
        Some(gates)
    }

    fn is_field(&self, variable: &Variable) -> bool {
        let (Some(start), Some(count)) = (self.starts.last(), self.counts.last()) else {
            return variable.shape == [self.rays, self.width] && !variable.name.ends_with("range");
        };
        // The dimension itself is listed too, with nothing in it.
        variable.shape == [(start + count) as usize] && variable.name != "n_points"
    }

    fn spans(&self, rays: Range<usize>, cell: Cell) -> Vec<Span> {
        let span = |ray: usize| {
            let (start, gates) = match self.starts.get(ray) {
                Some(&start) => (start as usize, self.counts[ray] as usize),
                None => (ray.saturating_mul(self.width), self.width),
            };
            Span {
                start: start.saturating_mul(cell.bytes()),
                gates,
            }
        };
        rays.map(span).collect()
    }

    fn ranges(&self, sweep: usize, first_ray: usize) -> Option<Ranges> {
        if let Some(&first_m) = self.first_ranges.get(first_ray)
            && let Some(&spacing_m) = self.spacings.get(first_ray)
            && let Some(own) = Ranges::new(first_m, spacing_m)
        {
            return Some(own);
        }
        let mut rows = self.ranges.chunks(self.width.max(1));
        let row = rows.clone().nth(sweep).or_else(|| rows.next())?;
        let first_m = row[0];
        let spacing_m = (row[row.len() - 1] - first_m) / (row.len() - 1) as f64;
        let is_in_step = |(gate, range): (usize, &f64)| {
            (first_m + gate as f64 * spacing_m - range).abs() < spacing_m / 2.0
        };
        if !row.iter().enumerate().all(is_in_step) {
            return None;
        }
        Ranges::new(first_m, spacing_m)
    }
}

/// What all its sweeps have in common.
fn field(variable: &Variable, inventory: &mut Inventory) -> Option<Moment> {
    let Content::Array(block, stored) = &variable.content else {
        return None;
    };
    let attributes = &variable.attributes;
    let is_unsigned = attributes.text("_Unsigned") == Some("true");
    let cell = if is_unsigned {
        stored.without_sign()
    } else {
        *stored
    };
    let kind = match attributes.text("standard_name").unwrap_or_default() {
        name if name.contains("equivalent_reflectivity_factor") => FieldKind::Reflectivity,
        name if name.contains("radial_velocity") => FieldKind::Velocity,
        name if name.contains("spectrum_width") => FieldKind::Width,
        _ if attributes.0.contains_key("flag_meanings") => FieldKind::Category,
        _ => FieldKind::Other,
    };
    let (gain, offset) = scaling(variable);
    Some(Moment {
        quantity: inventory.quantity(Quantity {
            kind,
            ..Quantity::named(&variable.name)
        })?,
        block: inventory.add_block(block.clone())?,
        cell,
        spans: Vec::new(),
        ranges: None,
        missing: missing(variable, *stored, cell),
        scaling: Scaling::Linear { gain, offset },
    })
}

fn scaling(variable: &Variable) -> (f64, f64) {
    let gain = variable.attributes.number("scale_factor").unwrap_or(1.0);
    (
        gain,
        variable.attributes.number("add_offset").unwrap_or(0.0),
    )
}

/// They are declared as they are `stored`, which may have a sign that `cell` lacks.
fn missing(variable: &Variable, stored: Cell, cell: Cell) -> Vec<Key> {
    /// What netCDF fills an array with when nothing is declared.
    const USUAL_FLOAT: f64 = 9.969_209_968_386_869e36;
    const USUAL_SHORT: f64 = -32767.0;
    let usual = match (stored.number(), stored.bytes()) {
        (Number::Float, _) => Some(USUAL_FLOAT),
        (Number::Signed, 2) => Some(USUAL_SHORT),
        _ => None,
    };
    let fill = variable.attributes.number("_FillValue").or(usual);
    let declared = [fill, variable.attributes.number("missing_value")];
    let mut keys = Vec::new();
    for key in missing_keys(stored, declared.into_iter().flatten()) {
        cell.read(&stored.to_bytes(key), &mut keys, |key| key);
    }
    keys
}

fn mode(name: &str) -> SweepMode {
    match name.trim() {
        "azimuth_surveillance" | "sector" | "manual_ppi" | "ppi" | "" => SweepMode::Ppi,
        "rhi" | "manual_rhi" | "elevation_surveillance" => SweepMode::Rhi,
        "vertical_pointing" => SweepMode::Vertical,
        _ => SweepMode::Other,
    }
}

/// In seconds since 1970, from units such as `seconds since 2021-10-11T22:36:02Z`.
fn epoch(units: &str) -> Option<f64> {
    let instant = units.trim().strip_prefix("seconds since")?;
    let numbers = instant.split(|letter: char| !letter.is_ascii_digit());
    let mut parts = numbers
        .filter(|part| !part.is_empty())
        .map(str::parse::<i16>);
    let mut next = || parts.next()?.ok();
    let mut seconds = midnight(next()?, next()?, next()?)? as f64;
    for unit in [3600.0, 60.0, 1.0] {
        seconds += unit * f64::from(next().unwrap_or(0));
    }
    Some(seconds)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_epoch_is_read_in_each_form_that_writers_use() {
        let day = 1_583_971_200.0;
        assert_eq!(epoch("seconds since 2020-03-12"), Some(day));
        assert_eq!(
            epoch("seconds since 2020-03-12T01:02:03Z"),
            Some(day + 3723.0)
        );
        assert_eq!(
            epoch("seconds since 2020-3-12 1:02:03 0:00"),
            Some(day + 3723.0)
        );
        assert_eq!(epoch("days since 2020-03-12"), None);
    }
}
