//! UF as format 1 reads it.
//!
//! A decoder finds its reference's planes, and its own, by these rules. They are frozen with
//! the format, however the rest of the crate comes to read UF.

mod field;
mod layout;
mod record;
mod search;
mod volume;

pub use field::{FieldKind, FieldName};
pub use layout::{
    DEGREE, FULL_CIRCLE, Field, Grid, Layout, MOST_FIELDS, MOST_PLANES, MOST_RAYS, Plane, Ray,
};
pub use record::{MISSING, WordOrder};
pub(super) use record::{Record, word};
pub use search::RecordSearch;
pub(super) use volume::Volume;
pub use volume::{RecordSpan, find_records};
