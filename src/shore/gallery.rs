//! The thread that keeps every ship's overview, and answers the status page.

use std::collections::BTreeMap;

use super::core::{Event, Exhibit};
use super::overview::Overview;
use crate::link::PeerName;
use crate::service::engine::Mailbox;
use crate::service::monitor::ViewRequest;
use crate::service::tasks::contain;
use crate::service::watchdog::Watchdog;
use crate::time::Time;

pub(super) enum GalleryJob {
    Add(PeerName, Box<Overview>),
    Show(PeerName, Exhibit),
    View(ViewRequest),
}

pub(super) struct Gallery {
    overviews: BTreeMap<PeerName, Overview>,
    core: Mailbox<Event>,
    watchdog: Watchdog,
}

impl Gallery {
    pub(super) fn new(core: Mailbox<Event>, watchdog: Watchdog) -> Self {
        Self {
            overviews: BTreeMap::new(),
            core,
            watchdog,
        }
    }

    pub(super) fn perform(&mut self, job: GalleryJob) {
        match job {
            GalleryJob::Add(ship, overview) => drop(self.overviews.insert(ship, *overview)),
            GalleryJob::Show(ship, exhibit) => {
                self.show(&ship, &exhibit);
                self.core.send_from_thread(Event::Shown);
            }
            GalleryJob::View(request) => self.answer(request),
        }
    }

    /// The page is a convenience: neither a strange volume nor a full disk may undo a delivery.
    fn show(&mut self, ship: &PeerName, exhibit: &Exhibit) {
        let Some(overview) = self.overviews.get_mut(ship) else {
            return;
        };
        let _ = contain(|| match exhibit {
            Exhibit::File(offer, bytes) => {
                let _watch = self.watchdog.watch("drawing a picture", offer.file.length);
                Ok(overview.add(offer, bytes, Time::now().wall)?)
            }
            Exhibit::Alerts(alerts) => {
                let _watch = self.watchdog.watch("writing alerts", 0);
                Ok(overview.set_alerts(alerts)?)
            }
        });
    }

    /// Whoever asked may have given up, so no reply is sure to arrive.
    fn answer(&self, request: ViewRequest) {
        match request {
            ViewRequest::Panels(reply) => {
                let mut panels = BTreeMap::new();
                for (ship, overview) in &self.overviews {
                    panels.insert(ship.to_string(), overview.panel(ship, Time::now().wall));
                }
                let _ = reply.send(panels);
            }
            ViewRequest::Picture { peer, reply } => {
                let found = self
                    .overviews
                    .iter()
                    .find(|(ship, _)| ship.as_str() == peer);
                if let Some(png) = found.and_then(|(_, overview)| overview.picture()) {
                    let _ = reply.send(png);
                }
            }
        }
    }
}
