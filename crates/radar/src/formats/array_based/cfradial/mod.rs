//! CfRadial 1, from netCDF-4 or netCDF-3.

mod fields;
mod gate_layout;
mod georeference;
mod missing_values;
mod navigation;
mod rays;
mod read;
mod sweeps;
mod tilts;
mod time_units;
mod variables;

pub(super) use read::{MEMBERS, SWEEP_GROUPS, read};
pub(super) use sweeps::SWEEP_STARTS;
