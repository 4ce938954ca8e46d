//! Kills, cuts and failing disks.

mod chaos;
mod disk_errors;
mod every_call;
mod faults;
mod network_shares;
