//! Putting a CfRadial file's rays, sweeps and fields together.

use super::fields::field;
use super::gate_layout::GateLayout;
use super::sweeps::SWEEP_STARTS;
use super::variables::Variables;
use super::{rays, sweeps};
use crate::formats::array_based::groups::Group;
use crate::formats::array_based::inventory::{Format, Inventory, printable};
use crate::formats::array_based::moment::Moment;
use crate::formats::array_based::ray_group::RayGroup;
use crate::scan::Instrument;

/// CfRadial 2 has this in the place of [`SWEEP_STARTS`].
pub(crate) const SWEEP_GROUPS: &str = "sweep_group_name";

pub(in crate::formats::array_based) fn read(root: &Group, file: &[u8]) -> Option<Inventory> {
    let is_declared = root.attributes.keyword("Conventions").contains("radial");
    if !is_declared
        && root
            .variable(SWEEP_STARTS)
            .or(root.variable(SWEEP_GROUPS))
            .is_none()
    {
        return None;
    }
    let text = |name| root.attributes.text(name).unwrap_or_default();
    let mut inventory =
        Inventory::new(Format::CfRadial, text("instrument_name"), text("site_name"));
    for group in groups_of_rays(root) {
        add_rays(&Variables::new(group, root, file), &mut inventory)?;
    }
    inventory.warnings.sort();
    inventory.warnings.dedup();
    Some(inventory)
}

/// The sweeps' groups by the numbers in their names, or failing those, the root.
fn groups_of_rays(root: &Group) -> Vec<&Group> {
    let has_rays = |group: &Group| {
        group
            .variable("range")
            .and(group.variable("time"))
            .is_some()
    };
    let mut sweeps = Vec::from_iter(root.groups.iter().filter(|(_, group)| has_rays(group)));
    if has_rays(root) || sweeps.is_empty() {
        return vec![root];
    }
    // Of two numbers without leading zeros, the longer is the greater.
    sweeps.sort_by_key(|(name, _)| name.len());
    sweeps.into_iter().map(|(_, group)| group).collect()
}

fn add_rays(variables: &Variables, inventory: &mut Inventory) -> Option<()> {
    inventory.instrument = Instrument::new(
        variables.number("frequency"),
        variables.number("radar_beam_width_h"),
        variables.number("radar_beam_width_v"),
    );

    inventory.platform_type = printable(&variables.text("platform_type"));

    let layout = GateLayout::of(variables)?;
    let rays = rays::read(variables, layout.rays, inventory);
    let mut fields = Vec::new();
    for variable in variables
        .own
        .variables
        .iter()
        .filter(|it| layout.is_field(it))
    {
        fields.extend(field(variable, inventory));
    }

    for sweep in sweeps::find(variables, &rays) {
        let ranges = layout.ranges(sweep.place, sweep.rays[0]);
        let moment = |field: &Moment| Moment {
            spans: layout.spans(&sweep.rays, field.cell),
            ranges,
            ..field.clone()
        };
        let mut pointings = Vec::new();
        for &ray in &sweep.rays {
            let mut pointing = rays[ray].pointing.clone();
            pointing.ranges = layout.own_ranges(ray);
            pointings.push(pointing);
        }
        inventory.add_ray_group(RayGroup {
            number: sweep.number,
            mode: sweep.mode,
            held_angle: sweep.fixed_angle,
            rays: pointings,
            moments: fields.iter().map(moment).collect(),
        })?;
    }
    Some(())
}
