//! The ship's machine: it carries out the real core's actions on the models.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use uflink_protocol::messages::ShipMessage;
use uflink_protocol::time::{Moment, earliest};
use uflink_protocol::{ConnectionEvent, ConnectionId, FileId, LinkError, Message, Traffic};

use super::environment::{Driven, Scene};
use super::network::{Direction, Packet, length_on_wire};
use super::ship_disk::ShipDisk;
use crate::service::runtime::core::Core;
use crate::service::status::alarm::AlarmKind;
use crate::service::status::daemon_status::Status;
use crate::ship::ShipSettings;
use crate::ship::action::{Action, ConnectOrder, ScanJob, TakeJob};
use crate::ship::core::Ship;
use crate::ship::encode::order::EncodeOrder;
use crate::ship::event::Event;
use crate::unstable::simulation::event_queue::Agenda;
use crate::unstable::simulation::scenario::shore_key;

const JOB_MILLISECONDS: Range<u64> = 1..40;
const ENCODING_MILLISECONDS: Range<u64> = 100..3000;
const SLOW_TAKING_MILLISECONDS: Range<u64> = 500..5000;
const BETWEEN_KNOCKS: Duration = Duration::from_secs(3);

/// What the process has under way.
enum Chore {
    Scan(ScanJob),
    Folder(TakeJob),
    Encode(EncodeOrder),
    Tell(Event),
    /// Tries again to get through a path that was dark.
    Knock(ConnectionId),
    GiveUpHandshake(ConnectionId, LinkError),
}

struct Socket {
    shore: usize,
    path: usize,
    /// `None` while the path is dark.
    wire: Option<ConnectionId>,
    is_open: bool,
    /// Bytes written that the core has not been told of.
    unreported: u64,
}

struct Process {
    ship: Driven<Ship>,
    chores: Agenda<Chore>,
    folder_free_at: Moment,
    sockets: BTreeMap<ConnectionId, Socket>,
}

#[derive(Default)]
pub(crate) struct Vessel {
    pub disk: ShipDisk,
    /// The process is killed once it has carried out this many more actions.
    pub actions_to_live: Option<u32>,
    process: Option<Process>,
}

impl Vessel {
    pub(crate) fn is_running(&self) -> bool {
        self.process.is_some()
    }

    pub(crate) fn start(&mut self, settings: Arc<ShipSettings>, scene: &mut Scene) {
        scene.audit.ship_started();
        self.disk.judged.clear();
        let core = Ship::new(
            settings,
            self.disk.load(),
            scene.random.u64(..),
            scene.time(),
        );
        self.process = Some(Process {
            ship: Driven::new(core),
            chores: Agenda::default(),
            folder_free_at: scene.now,
            sockets: BTreeMap::new(),
        });
        self.drive(None, scene);
    }

    pub(crate) fn kill(&mut self, scene: &mut Scene) {
        self.actions_to_live = None;
        let Some(process) = self.process.take() else {
            return;
        };
        scene.narrate("ship", &"killed");
        if self.disk.reads.all_fail {
            scene.audit.removals.become_noticeable(scene.now);
        }
        scene.audit.removals.excuse_unnoticed(scene.now);
        for wire in process.sockets.values().filter_map(|socket| socket.wire) {
            scene.network.reset(wire, Direction::ToShore, scene.now);
        }
    }

    pub(crate) fn status(&self, scene: &Scene) -> Option<Status> {
        Some(self.process.as_ref()?.ship.core.status(scene.time()))
    }

    pub(crate) fn is_out_of_budget(&self, scene: &Scene) -> bool {
        let alarms = self.status(scene).unwrap_or_default().alarms;
        alarms
            .iter()
            .any(|alarm| alarm.kind == AlarmKind::BudgetSpent)
    }

    pub(crate) fn next_moment(&self) -> Option<Moment> {
        let process = self.process.as_ref()?;
        earliest([process.chores.next(), process.ship.deadline])
    }

    /// Does one thing that is due.
    pub(crate) fn step(&mut self, scene: &mut Scene) {
        let Some(process) = &mut self.process else {
            return;
        };
        match process.chores.pop_due(scene.now) {
            None => self.drive(None, scene),
            Some(Chore::Tell(event)) => self.tell(event, scene),
            Some(Chore::Encode(order)) => self.tell(Event::Encoded(self.disk.encode(order)), scene),
            Some(Chore::Scan(job)) => {
                if let Some(event) = self.disk.scan(job) {
                    self.tell(Event::Folder(event), scene);
                }
            }
            Some(Chore::Folder(job)) => {
                if let Some(event) = self.disk.perform(job, &mut scene.audit) {
                    self.tell(event, scene);
                }
            }
            Some(Chore::Knock(id)) => process.knock(id, scene),
            Some(Chore::GiveUpHandshake(id, error)) => {
                if process
                    .sockets
                    .get(&id)
                    .is_some_and(|socket| !socket.is_open)
                {
                    process.close(id, Some(error), scene);
                }
            }
        }
    }

    pub(crate) fn receive(&mut self, wire: ConnectionId, packet: Packet, scene: &mut Scene) {
        let Some(process) = &mut self.process else {
            return;
        };
        let Some((&id, socket)) = process
            .sockets
            .iter_mut()
            .find(|(_, socket)| socket.wire == Some(wire))
        else {
            return;
        };
        match packet {
            Packet::Open => {
                socket.is_open = true;
                self.tell(Event::Reached(id), scene);
                self.tell(Event::Connected(id, (Ipv4Addr::LOCALHOST, 1).into()), scene);
            }
            Packet::Close => process.close(id, Some(LinkError::Closed), scene),
            Packet::Message(bytes) => {
                let Some(message) = Message::decode(&bytes) else {
                    return process.close(id, Some(LinkError::Violation("noise")), scene);
                };
                let traffic = Traffic {
                    read: length_on_wire(&bytes),
                    written: std::mem::take(&mut socket.unreported),
                    overhead: 0,
                };
                self.tell(Event::Link(id, ConnectionEvent::Traffic(traffic)), scene);
                self.tell(Event::Link(id, ConnectionEvent::Message(message)), scene);
            }
        }
    }

    pub(crate) fn tell(&mut self, event: Event, scene: &mut Scene) {
        self.drive(Some(event), scene);
    }

    fn drive(&mut self, event: Option<Event>, scene: &mut Scene) {
        let Some(process) = &mut self.process else {
            return;
        };
        for action in scene.drive(&mut process.ship, event) {
            match &mut self.actions_to_live {
                Some(0) => return self.kill(scene),
                Some(actions) => *actions -= 1,
                None => {}
            }
            process.perform(action, &mut self.disk, scene);
        }
    }
}

impl Process {
    fn perform(&mut self, action: Action, disk: &mut ShipDisk, scene: &mut Scene) {
        match action {
            Action::Scan(job) => {
                self.chores.add(
                    scene.now + scene.lasting(JOB_MILLISECONDS),
                    Chore::Scan(job),
                );
            }
            Action::Folder(job) => {
                if let TakeJob::Drop(id) = job {
                    self.check_removal(id, disk, scene);
                }
                let took = match job {
                    TakeJob::Take(_) if scene.now < scene.slow_intake_until => {
                        scene.lasting(SLOW_TAKING_MILLISECONDS)
                    }
                    _ => scene.lasting(JOB_MILLISECONDS),
                };
                self.folder_free_at = self.folder_free_at.max(scene.now) + took;
                self.chores.add(self.folder_free_at, Chore::Folder(job));
            }
            Action::Encode(order) => self.chores.add(
                scene.now + scene.lasting(ENCODING_MILLISECONDS),
                Chore::Encode(order),
            ),
            Action::Connect(dial) => self.connect(&dial, scene),
            Action::Send(id, message) => self.send(id, message, scene),
            Action::Close(id) => self.close(id, None, scene),
            Action::Save(file) => disk.save(file),
            Action::RemoveItem(id) => {
                self.check_removal(id, disk, scene);
                disk.remove(id);
            }
            Action::Respond(response) => response.send(),
            Action::Log(note) => scene.narrate("ship", &note),
        }
    }

    fn check_removal(&self, id: FileId, disk: &ShipDisk, scene: &mut Scene) {
        disk.check_removal(
            id,
            self.ship.core.status(scene.time()).drops,
            &mut scene.audit,
        );
    }

    fn connect(&mut self, dial: &ConnectOrder, scene: &mut Scene) {
        scene.audit.tally.add("attempt to connect");
        let shore = (0..).find(|&shore| shore_key(shore) == dial.fingerprint);
        let socket = Socket {
            shore: shore.unwrap_or_default(),
            path: usize::from(dial.address.as_str().ends_with(":1")),
            wire: None,
            is_open: false,
            unreported: 0,
        };
        self.sockets.insert(dial.connection, socket);
        self.knock(dial.connection, scene);

        let error = LinkError::Silent(dial.handshake_timeout);
        self.chores.add(
            scene.now + dial.handshake_timeout,
            Chore::GiveUpHandshake(dial.connection, error),
        );
    }

    fn knock(&mut self, id: ConnectionId, scene: &mut Scene) {
        let Some(socket) = self.sockets.get_mut(&id) else {
            return;
        };
        scene.audit.ship_used_link();
        socket.wire = scene.network.dial(socket.shore, socket.path, scene.now);
        if socket.wire.is_none() {
            self.chores
                .add(scene.now + BETWEEN_KNOCKS, Chore::Knock(id));
        }
    }

    fn send(&mut self, id: ConnectionId, mut message: ShipMessage, scene: &mut Scene) {
        if !matches!(message, ShipMessage::Leaving(_)) {
            scene.audit.ship_used_link();
        }
        let Some(
            socket @ &mut Socket {
                wire: Some(wire), ..
            },
        ) = self.sockets.get_mut(&id)
        else {
            return;
        };
        let now = scene.time();
        match &mut message {
            ShipMessage::Chunk(chunk) | ShipMessage::Piece(_, chunk) => {
                scene.audit.chunk_sent(chunk.len(), now);
                if socket.path > 0 {
                    scene
                        .audit
                        .chunk_sent_by_spare(socket.shore, chunk.len(), now);
                }
            }
            ShipMessage::Offer(_, offer) | ShipMessage::Start(_, offer) => {
                scene.audit.offered(offer, socket.path > 0)
            }
            ShipMessage::Hello { protocols, .. } if scene.audit.scenario.has_old_shores => {
                protocols.newest = 1
            }
            _ => {}
        }
        let bytes = message.encode();
        socket.unreported += length_on_wire(&bytes);
        scene
            .network
            .send(wire, Direction::ToShore, Packet::Message(bytes), scene.now);
    }

    fn close(&mut self, id: ConnectionId, error: Option<LinkError>, scene: &mut Scene) {
        let Some(socket) = self.sockets.remove(&id) else {
            return;
        };
        if let Some(wire) = socket.wire {
            scene.network.reset(wire, Direction::ToShore, scene.now);
        }
        let traffic = Traffic {
            written: socket.unreported,
            ..Traffic::default()
        };
        for news in [
            ConnectionEvent::Traffic(traffic),
            ConnectionEvent::Closed(error),
        ] {
            self.chores
                .add(scene.now, Chore::Tell(Event::Link(id, news)));
        }
    }
}
