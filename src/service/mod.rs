//! What both daemons share: running a core, settings, durable state, systemd, status and logs.

pub(crate) mod address;
mod allocator;
pub(crate) mod command;
pub(crate) mod control;
pub(crate) mod core;
pub(crate) mod daemon;
pub(crate) mod durable;
pub(crate) mod engine;
pub(crate) mod fault;
mod fleet;
pub(crate) mod http;
pub(crate) mod hush;
pub(crate) mod journal;
pub(crate) mod logging;
mod metrics;
pub(crate) mod monitor;
pub(crate) mod page;
pub(crate) mod peer_record;
mod plain_words;
pub(crate) mod saved_form;
pub(crate) mod settings;
pub(crate) mod ship_status;
pub(crate) mod state;
pub(crate) mod status;
pub(crate) mod tasks;
pub(crate) mod units;
pub(crate) mod watchdog;
