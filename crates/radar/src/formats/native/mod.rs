//! The formats that keep their gates in arrays: ODIM HDF5, CfRadial 1 and IRIS RAW.
//!
//! Each reader makes a [`Survey`], which says where the gates lie and what they mean.
//! No decoder runs this code, so it is free to improve.

mod cfradial;
mod hdf5;
mod iris;
mod moment;
mod names;
mod netcdf3;
mod odim;
mod recognise;
mod scan;
mod strategy;
mod survey;
mod tree;

pub(crate) use moment::Law;
pub use moment::Moment;
pub use recognise::{Unread, survey};
pub(crate) use recognise::{may_start_survey, starts_survey};
pub(crate) use scan::read_scan;
pub(crate) use scan::word_of;
pub use strategy::strategy;
pub use survey::{Pass, Survey};
