//! How files cross the link.

mod delivery;
mod keys;
mod layers;
mod layers_for_science;
mod limits;
mod paths;
mod pipeline;
mod thin_link;
mod unknown_peers;
