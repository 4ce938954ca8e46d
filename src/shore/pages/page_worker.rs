//! The thread that keeps every ship's room, and answers the status page and `uflink files`.

use std::collections::BTreeMap;

use uflink_protocol::PeerName;
use uflink_protocol::time::Time;
use uflink_radar::formats::RadarFile;

use super::ship_page::Room;
use crate::service::runtime::command::Caller;
use crate::service::runtime::event_loop::Mailbox;
use crate::service::runtime::monitor::ViewRequest;
use crate::service::runtime::tasks::catch_panic;
use crate::service::runtime::watchdog::Watchdog;
use crate::shore::action::Exhibit;
use crate::shore::event::{BerthEvent, Event};
use crate::shore::reports::exchange::Dossier;
use crate::shore::reports::requests::Requests;

pub(crate) enum GalleryJob {
    Add(Box<Room>),
    Show(PeerName, Exhibit),
    Record(PeerName, Box<(Dossier, Requests)>),
    List(PeerName, Caller),
    View(ViewRequest),
    /// The caller hears when every earlier job is done.
    Finish(Caller),
}

pub(crate) struct Gallery {
    rooms: BTreeMap<PeerName, Room>,
    core: Mailbox<Event>,
    watchdog: Watchdog,
}

impl Gallery {
    pub(crate) fn new(core: Mailbox<Event>, watchdog: Watchdog) -> Self {
        Self {
            rooms: BTreeMap::new(),
            core,
            watchdog,
        }
    }

    pub(crate) fn perform(&mut self, job: GalleryJob) {
        match job {
            GalleryJob::Add(room) => drop(self.rooms.insert(room.ship.clone(), *room)),
            GalleryJob::Show(ship, exhibit) => {
                self.show(ship, &exhibit);
                self.core.send_from_thread(Event::Shown);
            }
            GalleryJob::Record(ship, record) => {
                if let Some(room) = self.rooms.get_mut(&ship) {
                    let _watch = self.watchdog.watch("writing a ship's report", 0);
                    let (dossier, requests) = *record;
                    // The ship's next connection tells it all again.
                    let _ = room.record(dossier, requests);
                }
                self.core
                    .send_from_thread(Event::Berth(ship, BerthEvent::Recorded));
            }
            GalleryJob::List(ship, caller) => {
                if let Some(room) = self.rooms.get(&ship) {
                    let response = match room.listing() {
                        (listing, None) => caller.answer(Ok(listing)),
                        (_, Some(error)) => caller.refuse(format!("cannot read {error}")),
                    };
                    response.send();
                }
            }
            GalleryJob::View(request) => self.answer(request),
            GalleryJob::Finish(caller) => caller.answer(Ok(())).send(),
        }
    }

    /// The page is a convenience: neither a strange volume nor a full disk may undo a delivery.
    fn show(&mut self, ship: PeerName, exhibit: &Exhibit) {
        let Some(room) = self.rooms.get_mut(&ship) else {
            return;
        };
        let earlier = room.newest_scan();
        let _ = catch_panic(|| match exhibit {
            Exhibit::File {
                offer,
                bytes,
                max_file_size,
            } => {
                let _watch = self.watchdog.watch("drawing a picture", offer.file.length);
                let file = RadarFile::parse_within(bytes, *max_file_size).ok();
                Ok(room.add(offer, file.map(|file| file.scan), Time::now().wall)?)
            }
            Exhibit::Alerts(alerts) => {
                let _watch = self.watchdog.watch("writing alerts", 0);
                Ok(room.set_alerts(alerts)?)
            }
        });
        if let Some((time, layer)) = room.newest_scan()
            && earlier != Some((time, layer))
        {
            let news = BerthEvent::NewestScan(time, layer);
            self.core.send_from_thread(Event::Berth(ship, news));
        }
    }

    /// Whoever asked may have given up, so no reply is sure to arrive.
    fn answer(&self, request: ViewRequest) {
        let room_of = |peer: &str| self.rooms.values().find(|room| room.ship.as_str() == peer);
        match request {
            ViewRequest::Panel { peer, depth, reply } => {
                if let Some(room) = room_of(&peer) {
                    let _ = reply.send(room.panel(depth, Time::now().wall));
                }
            }
            ViewRequest::Picture {
                peer,
                number,
                reply,
            } => {
                if let Some(png) = room_of(&peer).and_then(|room| room.picture(number)) {
                    let _ = reply.send(png);
                }
            }
        }
    }
}
