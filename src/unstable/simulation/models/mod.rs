//! Stand-ins for everything outside the two cores: hosts, disks, the network, the radar and the
//! codec.

pub(crate) mod environment;
pub(super) mod instruments;
pub(crate) mod network;
pub(crate) mod radar_processor;
mod realistic_sizes;
mod ship_disk;
pub(crate) mod ship_host;
mod shore_disk;
pub(crate) mod shore_host;
mod xor_codec;
