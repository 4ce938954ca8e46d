//! HDF5, by way of the `hdf5-reader` crate. It finds the chunks, and `arrays` unpacks them.

mod chunks;
mod read;
mod read_limits;

pub(super) use read::{is_cut, is_hdf5, read};
