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

pub(super) use ending::{ends_mid_record, ends_mid_sweep};
pub(super) use form::form;
pub(super) use mark::is_reduced;
pub(super) use plain::{has_plain_form, write_plain};
pub(super) use read::{first_position, read_scan};
pub(super) use rewrite::rewrite;
pub use sample::Weather;
pub(super) use strategy::strategy;
pub(super) use translate::translate;
pub(super) use volume::Volume;
