//! How files cross the link.

mod delivery;
mod firewalls;
mod keys;
mod large_files;
mod layers;
mod layers_for_science;
mod limits;
mod monthly_budget;
mod paths;
mod pipeline;
mod thin_link;
mod unknown_peers;
