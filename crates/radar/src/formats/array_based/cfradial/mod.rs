//! CfRadial, from netCDF-4 or netCDF-3. Version 1 has all rays at its root, and version 2 has a
//! group for each sweep.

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

pub(super) use read::{SWEEP_GROUPS, read};
pub(super) use sweeps::SWEEP_STARTS;
