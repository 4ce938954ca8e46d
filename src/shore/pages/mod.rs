//! What the shore shows of each ship: its page, its pictures and its list of files.
//!
//! Nothing here is needed for a delivery, so nothing waits for it.

mod arrivals;
mod file_list;
mod newest_volume;
mod overview;
mod page_worker;
mod picture_loop;
mod ship_page;
mod ship_panel;
mod timeline;

pub(crate) use file_list::{Listing, Row};
pub(super) use page_worker::{PageJob, PageWorker};
pub(super) use ship_page::ShipPage;
