//! What the shore shows of each ship: its page, its pictures and its list of files.
//!
//! Nothing here is needed for a delivery, so nothing waits for it.

mod arrivals;
mod curator;
mod listing;
mod overview;
mod panel;
mod reel;
mod room;
mod timeline;

pub(super) use curator::{Gallery, GalleryJob};
pub(crate) use listing::{Listing, Row};
pub(super) use room::Room;
