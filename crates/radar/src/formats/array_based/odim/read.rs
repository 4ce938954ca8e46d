//! Walking the sweeps and fields of an ODIM file.

use uflink_frame::arrays::Span;

use super::rays::{held_angle, rays};
use super::scope::Scope;
use crate::formats::array_based::groups::{Content, Group};
use crate::formats::array_based::inventory::{
    Format, Inventory, MOST_QUANTITIES, MOST_RAYS, Quantity,
};
use crate::formats::array_based::moment::{Meaning, Moment, Scaling, key_of};
use crate::formats::array_based::ray_group::RayGroup;
use crate::scan::{Instrument, Ranges, SweepMode, frequency_hz};

/// Every such file has this at its root.
pub(crate) const MEMBER: &str = "what";
/// From this version on, the first range is in metres and not kilometres.
const METRES_FROM: &str = "ODIM_H5/V2_4";

pub(in crate::formats::array_based) fn is_cartesian(root: &Group) -> bool {
    let object = Scope::of(root).keyword("what", "object");
    ["cvol", "image", "comp", "xsec", "vp", "pic"].contains(&object.as_str())
}

pub(in crate::formats::array_based) fn read(root: &Group) -> Option<Inventory> {
    let scope = Scope::of(root);
    let object = scope.keyword("what", "object");
    if !["pvol", "scan", "azim", "elev"].contains(&object.as_str()) {
        return None;
    }
    let source = scope.text("what", "source").unwrap_or_default();
    let radar = identifier(source, &["NOD", "RAD", "WMO", "PLC"]);
    let mut inventory = Inventory::new(Format::Odim, radar, identifier(source, &["PLC"]));
    inventory.is_one_sweep = object != "pvol";

    for (number, dataset) in numbered(root, "dataset") {
        let scope = scope.within(dataset);
        let moments = moments(&scope, &mut inventory);
        let Some(count) = moments.first().map(|moment| moment.spans.len()) else {
            continue;
        };
        inventory.instrument = instrument(&scope);
        let is_rhi = object == "elev" || scope.keyword("what", "product") == "rhi";
        inventory.add_ray_group(RayGroup {
            number: Some(number),
            mode: if is_rhi {
                SweepMode::Rhi
            } else {
                SweepMode::Ppi
            },
            held_angle: held_angle(&scope, is_rhi),
            rays: rays(&scope, count, is_rhi),
            moments,
        })?;
    }
    Some(inventory)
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
            let own = Scope::of(quality);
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
            moment.ranges = ranges(sweep, moment.spans.first().map_or(0, |span| span.gates));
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
    let [undetect, nodata] =
        ["undetect", "nodata"].map(|name| key_of(*cell, scope.number("what", name)?));
    let scaling = Scaling::Linear {
        gain: scope.number("what", "gain").unwrap_or(1.0),
        offset: scope.number("what", "offset").unwrap_or(0.0),
    };
    Some(Moment {
        quantity: inventory.quantity(Quantity::named(name))?,
        block,
        cell: *cell,
        spans: (0..rays).map(span).collect(),
        ranges: None,
        meaning: Meaning {
            missing: undetect.into_iter().chain(nodata).collect(),
            // A file that has one number for both does not tell them apart.
            no_echo: undetect.filter(|_| undetect != nodata),
            ..Meaning::new(scaling)
        },
    })
}

fn ranges(sweep: &Scope, gates: usize) -> Option<Ranges> {
    // An RHI may give only its greatest range, in kilometres.
    let by_reach = || Some(1000.0 * sweep.number("where", "range")? / gates as f64);
    let spacing_m = sweep.number("where", "rscale").or_else(by_reach)?;
    let mut start_m = sweep.number("where", "rstart").unwrap_or(0.0);
    if sweep.outermost().attributes.text("Conventions") < Some(METRES_FROM) {
        start_m *= 1000.0;
    }
    Ranges::new(start_m + spacing_m / 2.0, spacing_m)
}
