//! Universal Format, in any of the forms that writers produce.
//!
//! The frozen codec finds the records. No decoder reads them by this code, so it is free to improve.

mod read;
mod record;
mod record_markers;
mod reduced_tag;
mod strategy;
mod sweeps;
mod synthetic;
mod time;
mod truncation;
mod volume;
mod write_plain;
mod write_reduced;
mod write_translated;

pub(crate) use read::{first_position, read_scan};
pub(crate) use record_markers::form;
pub(crate) use reduced_tag::is_reduced;
pub(crate) use strategy::strategy;
pub use synthetic::Weather;
pub(crate) use truncation::{ends_mid_record, ends_mid_sweep};
pub(crate) use volume::Volume;
pub(crate) use write_plain::{has_plain_form, write_plain};
pub(crate) use write_reduced::rewrite;
pub(crate) use write_translated::translate;
