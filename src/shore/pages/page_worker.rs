//! The thread that keeps every ship's page, and answers the status page and `uflink files`.

use std::collections::BTreeMap;

use uflink_protocol::PeerName;
use uflink_protocol::time::Time;
use uflink_radar::formats::RadarFile;

use super::ship_page::ShipPage;
use crate::service::runtime::command::{Caller, FileFilter};
use crate::service::runtime::event_loop::Mailbox;
use crate::service::runtime::monitor::ViewRequest;
use crate::service::runtime::tasks::catch_panic;
use crate::service::runtime::watchdog::Watchdog;
use crate::service::storage::disk_error::DiskError;
use crate::shore::action::PageUpdate;
use crate::shore::event::{Event, ShipEvent};
use crate::shore::reports::exchange::SavedReport;
use crate::shore::reports::requests::Requests;

pub(crate) enum PageJob {
    Add(Box<ShipPage>),
    Show(PeerName, PageUpdate),
    Record(PeerName, Box<(SavedReport, Requests)>),
    List(PeerName, FileFilter, Caller),
    ListObtainable(PeerName, FileFilter, Caller),
    View(ViewRequest),
    /// The caller hears when every earlier job is done.
    Finish(Caller),
}

pub(crate) struct PageWorker {
    pages: BTreeMap<PeerName, ShipPage>,
    core: Mailbox<Event>,
    watchdog: Watchdog,
}

impl PageWorker {
    pub(crate) fn new(core: Mailbox<Event>, watchdog: Watchdog) -> Self {
        Self {
            pages: BTreeMap::new(),
            core,
            watchdog,
        }
    }

    pub(crate) fn perform(&mut self, job: PageJob) {
        match job {
            PageJob::Add(page) => drop(self.pages.insert(page.ship.clone(), *page)),
            PageJob::Show(ship, update) => {
                self.show(ship, &update);
                self.core.send_from_thread(Event::Shown);
            }
            PageJob::Record(ship, record) => {
                if let Some(page) = self.pages.get_mut(&ship) {
                    let _watch = self.watchdog.watch("writing a ship's report", 0);
                    let (saved_report, requests) = *record;
                    // If the report is lost, the ship tells it all again on its next connection.
                    let _ = page.record(saved_report, requests);
                }
                self.core
                    .send_from_thread(Event::RemoteShip(ship, ShipEvent::Recorded));
            }
            PageJob::List(ship, filter, caller) => {
                if let Some(page) = self.pages.get_mut(&ship) {
                    caller
                        .answer(page.listing(filter).map_err(unreadable))
                        .send();
                }
            }
            PageJob::ListObtainable(ship, filter, caller) => {
                if let Some(page) = self.pages.get_mut(&ship) {
                    caller
                        .answer(page.obtainable(filter).map_err(unreadable))
                        .send();
                }
            }
            PageJob::View(request) => self.answer(request),
            PageJob::Finish(caller) => caller.answer(Ok(())).send(),
        }
    }

    /// The page is a convenience: neither a strange volume nor a full disk may undo a delivery.
    fn show(&mut self, ship: PeerName, update: &PageUpdate) {
        let Some(page) = self.pages.get_mut(&ship) else {
            return;
        };
        let earlier = page.newest_scan();
        let _ = catch_panic(|| match update {
            PageUpdate::File {
                offer,
                scan,
                bytes,
                max_file_size,
            } => {
                let _watch = self.watchdog.watch("drawing a picture", offer.file.length);
                let file = RadarFile::parse_within(bytes, *max_file_size).ok();
                page.add(
                    offer,
                    *scan,
                    file.map(|file| file.outline),
                    Time::now().wall,
                )
            }
            PageUpdate::Alerts(alerts) => {
                let _watch = self.watchdog.watch("writing alerts", 0);
                Ok(page.set_alerts(alerts)?)
            }
        });
        if let Some((time, layer)) = page.newest_scan()
            && earlier != Some((time, layer))
        {
            let event = ShipEvent::NewestScan(time, layer);
            self.core.send_from_thread(Event::RemoteShip(ship, event));
        }
    }

    fn page_of(&mut self, peer: &str) -> Option<&mut ShipPage> {
        self.pages
            .values_mut()
            .find(|page| page.ship.as_str() == peer)
    }

    /// Whoever asked may have given up, so no reply is sure to arrive.
    fn answer(&mut self, request: ViewRequest) {
        match request {
            ViewRequest::Panel { peer, view, reply } => {
                if let Some(page) = self.page_of(&peer) {
                    let _ = reply.send(page.panel(view, Time::now().wall));
                }
            }
            ViewRequest::Picture {
                peer,
                number,
                reply,
            } => {
                if let Some(png) = self.page_of(&peer).and_then(|page| page.picture(number)) {
                    let _ = reply.send(png);
                }
            }
        }
    }
}

fn unreadable(error: DiskError) -> String {
    format!("cannot read {error}")
}
