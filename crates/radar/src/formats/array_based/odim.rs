//! ODIM HDF5: polar volumes and single sweeps.

use std::ops::Range;

use uflink_frame::arrays::Span;

use super::groups::{Attributes, Content, Group};
use super::inventory::{
    self, Format, Inventory, MOST_QUANTITIES, MOST_RAYS, Pointing, Quantity, RayGroup,
};
use super::moment::{Moment, Scaling, missing_keys};
use crate::formats::date::midnight;
use crate::scan::{
    Instrument, Platform, Position, Ranges, SweepMode, credible_altitude, credible_nyquist,
    frequency_hz,
};

/// Every such file has this at its root.
pub(super) const MEMBER: &str = "what";
/// From this version on, the first range is in metres and not kilometres.
const METRES_FROM: &str = "ODIM_H5/V2_4";

pub(super) fn read(root: &Group) -> Option<Inventory> {
    let scope = Scope(vec![root]);
    let object = scope.text("what", "object")?;
    if !["PVOL", "SCAN", "ELEV"].contains(&object) {
        return None;
    }
    let source = scope.text("what", "source").unwrap_or_default();
    let radar = identifier(source, &["NOD", "RAD", "WMO", "PLC"]);
    let mut inventory = Inventory::new(Format::Odim, radar, identifier(source, &["PLC"]));
    inventory.is_one_sweep = object != "PVOL";

    for (number, dataset) in numbered(root, "dataset") {
        let scope = scope.within(dataset);
        let moments = moments(&scope, &mut inventory);
        let Some(count) = moments.first().map(|moment| moment.spans.len()) else {
            continue;
        };
        inventory.instrument = instrument(&scope);
        let mode = mode(&scope, object);
        let held_angle = match mode {
            SweepMode::Rhi => scope.number("where", "az_angle"),
            _ => scope.number("where", "elangle"),
        }?;
        inventory.add_ray_group(RayGroup {
            number: Some(number),
            mode,
            held_angle,
            rays: rays(&scope, count, mode, held_angle),
            moments,
        })?;
    }
    Some(inventory)
}

/// A group and those that it lies in, innermost last. Each inherits the others' attributes.
#[derive(Clone)]
struct Scope<'a>(Vec<&'a Group>);

impl<'a> Scope<'a> {
    fn within(&self, inner: &'a Group) -> Self {
        Self([&self.0[..], &[inner]].concat())
    }

    fn innermost(&self) -> &'a Group {
        self.0[self.0.len() - 1]
    }

    /// `topic` is `what`, `where` or `how`.
    fn holder(&self, topic: &str, name: &str) -> Option<&'a Attributes> {
        let topics = self.0.iter().filter_map(|group| group.groups.get(topic));
        let mut attributes = topics.map(|group| &group.attributes);
        attributes.rfind(|attributes| attributes.0.contains_key(name))
    }

    fn text(&self, topic: &str, name: &str) -> Option<&'a str> {
        self.holder(topic, name)?.text(name)
    }

    fn number(&self, topic: &str, name: &str) -> Option<f64> {
        self.holder(topic, name)?.number(name)
    }

    /// `None` unless there is a number for each ray.
    fn by_ray(&self, name: &str, rays: usize) -> Option<&'a [f64]> {
        let numbers = self.holder("how", name)?.numbers(name);
        if numbers.len() == rays {
            Some(numbers)
        } else {
            None
        }
    }
}

/// The first of these that a source such as `NOD:frave,PLC:Avesnes` has.
fn identifier<'a>(source: &'a str, kinds: &[&str]) -> &'a str {
    let value_of = |kind: &&str| {
        let mut parts = source.split([',', ';']);
        parts.find_map(|part| part.trim().strip_prefix(kind)?.strip_prefix(':'))
    };
    kinds.iter().find_map(value_of).unwrap_or_default()
}

/// The groups called `stem` and a number, by that number.
fn numbered<'a>(parent: &'a Group, stem: &str) -> Vec<(i16, &'a Group)> {
    let mut found = Vec::new();
    for (name, group) in &parent.groups {
        if let Some(Ok(number)) = name.strip_prefix(stem).map(str::parse) {
            found.push((number, group));
        }
    }
    found.sort_by_key(|&(number, _)| number);
    found
}

fn mode(scope: &Scope, object: &str) -> SweepMode {
    if object == "ELEV" || scope.text("what", "product") == Some("RHI") {
        SweepMode::Rhi
    } else {
        SweepMode::Ppi
    }
}

fn instrument(scope: &Scope) -> Instrument {
    /// No weather radar's wave is shorter, so a writer of a smaller number meant metres.
    const SHORTEST_CM: f64 = 0.25;
    let how = |name| scope.number("how", name);
    let wavelength_cm = how("wavelength").map(|it| if it < SHORTEST_CM { 100.0 * it } else { it });
    Instrument::new(
        how("frequency").or(wavelength_cm.map(frequency_hz)),
        how("beamwH").or(how("beamwidth")),
        how("beamwV").or(how("beamwidth")),
    )
}

/// A sweep's fields, and then its quality fields.
fn moments(sweep: &Scope, inventory: &mut Inventory) -> Vec<Moment> {
    let mut named = Vec::new();
    let mut owners = vec![(String::new(), sweep.innermost())];
    for (number, data) in numbered(sweep.innermost(), "data") {
        let scope = sweep.within(data);
        let name = match scope.text("what", "quantity") {
            Some(quantity) => quantity.to_owned(),
            None => format!("data{number}"),
        };
        owners.push((format!("{name} "), data));
        named.push((name, scope));
    }
    for (owner, group) in owners {
        for (number, quality) in numbered(group, "quality") {
            // It takes its ranges from the sweep, and its meaning from nothing but itself.
            let own = Scope(vec![quality]);
            let name = match own.text("what", "quantity") {
                Some(quantity) => format!("{owner}{quantity}"),
                None => format!("{owner}quality{number}"),
            };
            named.push((name, own));
        }
    }

    let mut moments: Vec<Moment> = Vec::new();
    for (name, scope) in named.into_iter().take(MOST_QUANTITIES) {
        let Some(mut moment) = moment(&scope, &name, inventory) else {
            continue;
        };
        let fits = |other: &Moment| {
            other.quantity != moment.quantity && other.spans.len() == moment.spans.len()
        };
        if moments.iter().all(fits) {
            moment.ranges = ranges(sweep);
            moments.push(moment);
        }
    }
    moments
}

/// Reads one field of one sweep, apart from its ranges.
fn moment(scope: &Scope, name: &str, inventory: &mut Inventory) -> Option<Moment> {
    let variable = scope.innermost().variable("data")?;
    let (Content::Array(block, cell), &[rays, gates]) = (&variable.content, &variable.shape[..])
    else {
        return None;
    };
    if rays > MOST_RAYS {
        return None;
    }
    let block = inventory.add_block(block.clone())?;
    let span = |ray: usize| Span {
        start: ray * gates * cell.bytes(),
        gates,
    };
    let declared = ["undetect", "nodata"].map(|name| scope.number("what", name));
    Some(Moment {
        quantity: inventory.quantity(Quantity::named(name))?,
        block,
        cell: *cell,
        spans: (0..rays).map(span).collect(),
        ranges: None,
        missing: missing_keys(*cell, declared.into_iter().flatten()),
        scaling: Scaling::Linear {
            gain: scope.number("what", "gain").unwrap_or(1.0),
            offset: scope.number("what", "offset").unwrap_or(0.0),
        },
    })
}

fn ranges(sweep: &Scope) -> Option<Ranges> {
    let spacing_m = sweep.number("where", "rscale")?;
    let mut start_m = sweep.number("where", "rstart").unwrap_or(0.0);
    if sweep.0[0].attributes.text("Conventions") < Some(METRES_FROM) {
        start_m *= 1000.0;
    }
    Ranges::new(start_m + spacing_m / 2.0, spacing_m)
}

fn rays(scope: &Scope, count: usize, mode: SweepMode, held_angle: f64) -> Vec<Pointing> {
    let middles = |start, stop| -> Option<Vec<f64>> {
        let pairs = scope
            .by_ray(start, count)?
            .iter()
            .zip(scope.by_ray(stop, count)?);
        Some(pairs.map(|(&a, &b)| inventory::midway(a, b)).collect())
    };
    let azimuths = middles("startazA", "stopazA");
    let elevations =
        middles("startelA", "stopelA").or_else(|| Some(scope.by_ray("elangles", count)?.to_vec()));
    let first_edge = scope.number("how", "astart").unwrap_or(0.0);
    let times = times(scope, count);
    let place = scope
        .number("where", "lat")
        .zip(scope.number("where", "lon"));

    let platform = Platform {
        altitude_m: scope.number("where", "height").and_then(credible_altitude),
        ..Platform::default()
    };
    let nyquist = scope.number("how", "NI").and_then(credible_nyquist);
    let ray = |ray: usize| Pointing {
        azimuth: match &azimuths {
            Some(azimuths) => azimuths[ray],
            None if mode == SweepMode::Rhi => held_angle,
            None => first_edge + (ray as f64 + 0.5) * 360.0 / count as f64,
        },
        elevation: elevations.as_ref().map_or(held_angle, |all| all[ray]),
        time: times.as_ref().and_then(|all| inventory::time_at(all[ray])),
        position: place.and_then(|(latitude, longitude)| Position::new(latitude, longitude)),
        platform,
        nyquist,
    };
    (0..count).map(ray).collect()
}

/// In seconds since 1970. Unless each ray has its own, they are spread over the sweep, from the
/// ray that was scanned first.
fn times(scope: &Scope, count: usize) -> Option<Vec<f64>> {
    if let Some(starts) = scope.by_ray("startazT", count) {
        let stops = scope.by_ray("stopazT", count).unwrap_or(starts);
        let pairs = starts.iter().zip(stops);
        return Some(pairs.map(|(start, &stop)| start.midpoint(stop)).collect());
    }
    let instant = |date, time| seconds(scope.text("what", date)?, scope.text("what", time)?);
    let start = instant("startdate", "starttime").or_else(|| instant("date", "time"))?;
    let end = instant("enddate", "endtime").unwrap_or(start).max(start);
    let first = scope.number("where", "a1gate").unwrap_or(0.0) as usize % count;
    let time = |ray: usize| {
        let before = (ray + count - first) % count;
        start + (end - start) * (before as f64 + 0.5) / count as f64
    };
    Some((0..count).map(time).collect())
}

/// From `YYYYMMDD` and `HHMMSS`.
fn seconds(date: &str, time: &str) -> Option<f64> {
    let part = |text: &str, place: Range<usize>| text.get(place)?.parse::<i16>().ok();
    let day = midnight(part(date, 0..4)?, part(date, 4..6)?, part(date, 6..8)?)?;
    let minutes = 60.0 * f64::from(part(time, 0..2)?) + f64::from(part(time, 2..4)?);
    Some(day as f64 + 60.0 * minutes + f64::from(part(time, 4..6).unwrap_or(0)))
}
