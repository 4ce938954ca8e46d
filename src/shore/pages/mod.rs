//! What the shore shows of each ship: its page, its pictures and its list of files.
//!
//! Nothing here is needed for a delivery, so nothing waits for it.

mod missing_list;
mod newest_volume;
mod overview;
mod page_worker;
mod picture_loop;
mod pictures;
mod ship_page;
mod ship_panel;
mod timeline;
mod track;
mod window;

pub(super) use page_worker::{PageJob, PageWorker};
pub(super) use ship_page::ShipPage;
