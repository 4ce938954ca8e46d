//! The sender daemon. It watches folders, copies each complete file into a spool, and sends it.
//!
//! `core` makes every decision, with the help of these folders. A file passes through them in
//! order:
//!
//! `intake` finds it, `spool` keeps it, `schedule` gives it its turn, `encode` makes its frame, and
//! `transport` sends that within the `limits`. `reporting` tells the shores how the ship is doing.
//! `peer` joins those parts for one shore.
//!
//! Only `settings` and the folders named `io` touch a disk, a socket or a clock.

pub(crate) mod action;
pub(crate) mod core;
pub(crate) mod encode;
pub(crate) mod event;
pub(crate) mod intake;
mod io;
pub(crate) mod limits;
mod output;
mod peer;
mod reporting;
mod schedule;
mod settings;
mod ship_view;
pub(crate) mod spool;
mod transport;

pub(crate) use io::daemon::run;
pub(crate) use io::state_folder::{PAUSE_FILE, StateFolder};
pub(crate) use schedule::queue_command::Waiting;
pub(crate) use settings::limit_settings::LimitSettings;
pub(crate) use settings::path_settings::{Bind, Route};
pub(crate) use settings::ship_settings::{MethodChoice, Order, ShipSettings, load_profile};
pub(crate) use settings::source::Source;
pub(crate) use settings::source_settings::{Changes, Mode, Priority};
pub(crate) use transport::io::path_check::{Stop, check_path};
pub(crate) use transport::io::proxy::ProxyError;
