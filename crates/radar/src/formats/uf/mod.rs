//! Universal Format, in any of the forms that writers produce.
//!
//! The frozen codec has a parser of its own, so this one is free to improve.

mod ending;
mod form;
mod mark;
mod plain;
mod read;
mod record;
mod rewrite;
mod sample;
mod strategy;
mod sweeps;
mod translate;
mod volume;

pub(crate) use ending::{ends_mid_record, ends_mid_sweep};
pub(crate) use form::form;
pub(crate) use mark::is_reduced;
pub(crate) use plain::{has_plain_form, write_plain};
pub(crate) use read::{first_position, read_scan};
pub(crate) use rewrite::rewrite;
pub use sample::Weather;
pub(crate) use strategy::strategy;
pub(crate) use translate::translate;
pub(crate) use volume::Volume;
