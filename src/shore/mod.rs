//! The receiver daemon. It accepts frames from ships, decodes and checks them, and publishes the
//! files.
//!
//! `core` makes every decision, with the help of these folders. A file passes through them in
//! order:
//!
//! `connection` answers a ship's messages, `publish` takes a whole frame to the inbox, and `inbox`
//! runs the post-delivery command. `reports` keeps what each ship says and is asked, `history`
//! remembers its files, and `pages` draws it all.
//!
//! Only `pages`, `settings` and the folders named `io` touch a disk, a socket or a clock.

pub(crate) mod action;
mod connection;
mod context;
pub(crate) mod core;
mod enrolment;
pub(crate) mod event;
mod history;
pub(crate) mod inbox;
mod io;
mod log_entry;
mod pages;
pub(crate) mod publish;
pub(crate) mod reports;
mod settings;
mod ship;
pub(crate) mod ship_state;

pub(crate) use enrolment::enrol;
pub(crate) use history::files::More;
pub(crate) use history::listing::{Listing, Row};
pub(crate) use io::daemon::run;
pub(crate) use settings::ShoreSettings;
