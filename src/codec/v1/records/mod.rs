//! UF as format 1 reads it.
//!
//! A decoder finds its reference's planes, and its own, by these rules. They are frozen with
//! the format, however the rest of the crate comes to read UF.

mod field;
mod layout;
mod record;
mod volume;

pub(super) use field::{FieldKind, FieldName};
pub(crate) use layout::Grid;
pub(super) use layout::{DEGREE, FULL_CIRCLE, Field, Layout, MOST_FIELDS, Plane, Ray};
pub(super) use record::{MISSING, Record, WordOrder, word};
pub(super) use volume::{RecordSpan, Volume};
