//! The formats that keep their gates in arrays: ODIM HDF5, CfRadial and IRIS RAW.
//!
//! Each reader makes an [`Inventory`], which says where the gates lie and what they mean. No
//! decoder runs this code, so it is free to improve.

mod cfradial;
mod detect;
mod field_names;
mod groups;
mod hdf5;
mod inventory;
mod iris;
mod moment;
mod netcdf3;
mod odim;
mod other_arrays;
mod ray_group;
mod strategy;
mod to_scan;

pub(crate) use detect::{FileArrays, all_arrays, may_start_array_file, starts_array_file};
pub use detect::{ParseError, inventory, unpacked_bytes};
pub use inventory::Inventory;
pub use moment::Moment;
pub(crate) use moment::Scaling;
pub(crate) use other_arrays::OtherArray;
pub use ray_group::RayGroup;
pub use strategy::strategy;
pub(crate) use to_scan::word_of;
pub(crate) use to_scan::{read_gates, read_outline};
