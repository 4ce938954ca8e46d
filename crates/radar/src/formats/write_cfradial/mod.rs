//! Writes a layer as CfRadial 1.4, in netCDF-3.

mod coordinates;
mod fields;
mod layer;
mod netcdf3;

pub(crate) use layer::write_cfradial;
