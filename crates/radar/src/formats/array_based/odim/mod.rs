//! ODIM HDF5: polar volumes, single sweeps, sectors and RHIs.

mod rays;
mod read;
mod scope;

pub(super) use read::{MEMBER, is_cartesian, read};
