//! The ship's machine: it carries out the real core's actions on the models.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use uflink_protocol::messages::ShipMessage;
use uflink_protocol::time::{Moment, earliest};
use uflink_protocol::{ConnectionEvent, ConnectionId, FileId, LinkError, Message, Traffic};

use super::environment::{DrivenCore, Environment};
use super::network::{Direction, Packet, length_on_wire};
use super::ship_disk::ShipDisk;
use crate::service::runtime::core::Core;
use crate::service::status::alarm::AlarmKind;
use crate::service::status::daemon_status::Status;
use crate::ship::ShipSettings;
use crate::ship::action::{Action, ConnectOrder, ScanJob, TakeJob};
use crate::ship::core::Ship;
use crate::ship::encode::encode_order::EncodeOrder;
use crate::ship::event::Event;
use crate::ship::intake::take_order::Purpose;
use crate::unstable::simulation::event_queue::EventQueue;
use crate::unstable::simulation::scenario::shore_key;

const JOB_MILLISECONDS: Range<u64> = 1..40;
const ENCODING_MILLISECONDS: Range<u64> = 100..3000;
const SLOW_TAKING_MILLISECONDS: Range<u64> = 500..5000;
const BETWEEN_KNOCKS: Duration = Duration::from_secs(3);

/// What the process has under way.
enum PendingWork {
    Scan(ScanJob),
    Folder(TakeJob),
    Encode(Box<EncodeOrder>),
    Tell(Event),
    /// Tries again to get through a path that was dark.
    RetryConnect(ConnectionId),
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
    ship: DrivenCore<Ship>,
    pending_work: EventQueue<PendingWork>,
    folder_free_at: Moment,
    sockets: BTreeMap<ConnectionId, Socket>,
}

#[derive(Default)]
pub(crate) struct ShipHost {
    pub disk: ShipDisk,
    /// The process is killed once it has carried out this many more actions.
    pub actions_to_live: Option<u32>,
    process: Option<Process>,
}

impl ShipHost {
    pub(crate) fn is_running(&self) -> bool {
        self.process.is_some()
    }

    pub(crate) fn start(&mut self, settings: Arc<ShipSettings>, environment: &mut Environment) {
        environment.invariants.ship_started();
        self.disk.judged.clear();
        let core = Ship::new(
            settings,
            self.disk.load(),
            environment.random.u64(..),
            environment.time(),
        );
        self.process = Some(Process {
            ship: DrivenCore::new(core),
            pending_work: EventQueue::default(),
            folder_free_at: environment.now,
            sockets: BTreeMap::new(),
        });
        self.drive(None, environment);
    }

    pub(crate) fn kill(&mut self, environment: &mut Environment) {
        self.actions_to_live = None;
        let Some(process) = self.process.take() else {
            return;
        };
        environment.trace("ship", &"killed");
        if self.disk.reads.all_fail {
            environment
                .invariants
                .removals
                .become_noticeable(environment.now);
        }
        environment
            .invariants
            .removals
            .excuse_unnoticed(environment.now);
        for wire in process.sockets.values().filter_map(|socket| socket.wire) {
            environment
                .network
                .reset(wire, Direction::ToShore, environment.now);
        }
    }

    pub(crate) fn status(&self, environment: &Environment) -> Option<Status> {
        Some(self.process.as_ref()?.ship.core.status(environment.time()))
    }

    pub(crate) fn is_out_of_budget(&self, environment: &Environment) -> bool {
        let alarms = self.status(environment).unwrap_or_default().alarms;
        alarms
            .iter()
            .any(|alarm| alarm.kind == AlarmKind::BudgetSpent)
    }

    pub(crate) fn next_moment(&self) -> Option<Moment> {
        let process = self.process.as_ref()?;
        earliest([process.pending_work.next(), process.ship.deadline])
    }

    /// Does one thing that is due.
    pub(crate) fn step(&mut self, environment: &mut Environment) {
        let Some(process) = &mut self.process else {
            return;
        };
        match process.pending_work.pop_due(environment.now) {
            None => self.drive(None, environment),
            Some(PendingWork::Tell(event)) => self.tell(event, environment),
            Some(PendingWork::Encode(order)) => self.tell(
                Event::Encoded(Box::new(self.disk.encode(*order))),
                environment,
            ),
            Some(PendingWork::Scan(job)) => {
                if let Some(event) = self.disk.scan(job) {
                    self.tell(event, environment);
                }
            }
            Some(PendingWork::Folder(job)) => {
                if let Some(event) = self.disk.perform(job, &mut environment.invariants) {
                    self.tell(event, environment);
                }
            }
            Some(PendingWork::RetryConnect(id)) => process.retry_connect(id, environment),
            Some(PendingWork::GiveUpHandshake(id, error)) => {
                if process
                    .sockets
                    .get(&id)
                    .is_some_and(|socket| !socket.is_open)
                {
                    process.close(id, Some(error), environment);
                }
            }
        }
    }

    pub(crate) fn receive(
        &mut self,
        wire: ConnectionId,
        packet: Packet,
        environment: &mut Environment,
    ) {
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
                self.tell(Event::Reached(id), environment);
                self.tell(
                    Event::Connected(id, (Ipv4Addr::LOCALHOST, 1).into()),
                    environment,
                );
            }
            Packet::Close => process.close(id, Some(LinkError::Closed), environment),
            Packet::Message(bytes) => {
                let Some(message) = Message::decode(&bytes) else {
                    return process.close(id, Some(LinkError::Violation("noise")), environment);
                };
                let traffic = Traffic {
                    read: length_on_wire(&bytes),
                    written: std::mem::take(&mut socket.unreported),
                    overhead: 0,
                };
                self.tell(
                    Event::Link(id, ConnectionEvent::Traffic(traffic)),
                    environment,
                );
                self.tell(
                    Event::Link(id, ConnectionEvent::Message(message)),
                    environment,
                );
            }
        }
    }

    pub(crate) fn tell(&mut self, event: Event, environment: &mut Environment) {
        self.drive(Some(event), environment);
    }

    fn drive(&mut self, event: Option<Event>, environment: &mut Environment) {
        let Some(process) = &mut self.process else {
            return;
        };
        for action in environment.drive(&mut process.ship, event) {
            match &mut self.actions_to_live {
                Some(0) => return self.kill(environment),
                Some(actions) => *actions -= 1,
                None => {}
            }
            process.perform(action, &mut self.disk, environment);
        }
    }
}

impl Process {
    fn perform(&mut self, action: Action, disk: &mut ShipDisk, environment: &mut Environment) {
        match action {
            Action::Scan(job) => {
                self.pending_work.add(
                    environment.now + environment.lasting(JOB_MILLISECONDS),
                    PendingWork::Scan(job),
                );
            }
            Action::Take(job) => {
                if let TakeJob::Drop(id) = job {
                    self.check_removal(id, disk, environment);
                }
                let took = match &job {
                    TakeJob::Take(order)
                        if matches!(order.purpose, Purpose::New | Purpose::Dropped)
                            && environment.now < environment.slow_intake_until =>
                    {
                        environment.lasting(SLOW_TAKING_MILLISECONDS)
                    }
                    _ => environment.lasting(JOB_MILLISECONDS),
                };
                self.folder_free_at = self.folder_free_at.max(environment.now) + took;
                self.pending_work
                    .add(self.folder_free_at, PendingWork::Folder(job));
            }
            Action::Encode(order) => self.pending_work.add(
                environment.now + environment.lasting(ENCODING_MILLISECONDS),
                PendingWork::Encode(order),
            ),
            Action::Connect(dial) => self.connect(&dial, environment),
            Action::Send(id, message) => self.send(id, message, environment),
            Action::Close(id) => self.close(id, None, environment),
            Action::Save(file) => disk.save(file),
            Action::RemoveItem(id) => {
                self.check_removal(id, disk, environment);
                disk.remove(id);
            }
            Action::Respond(response) => response.send(),
            Action::Log(entry) => environment.trace("ship", &entry),
        }
    }

    fn check_removal(&self, id: FileId, disk: &ShipDisk, environment: &mut Environment) {
        disk.check_removal(
            id,
            self.ship.core.status(environment.time()).drops,
            &mut environment.invariants,
        );
    }

    fn connect(&mut self, dial: &ConnectOrder, environment: &mut Environment) {
        environment.invariants.tally.add("attempt to connect");
        let shore = (0..).find(|&shore| shore_key(shore) == dial.fingerprint);
        let socket = Socket {
            shore: shore.unwrap_or_default(),
            path: usize::from(dial.route.address.as_str().ends_with(":1")),
            wire: None,
            is_open: false,
            unreported: 0,
        };
        self.sockets.insert(dial.connection, socket);
        self.retry_connect(dial.connection, environment);

        let error = LinkError::Silent(dial.timeout);
        self.pending_work.add(
            environment.now + dial.timeout,
            PendingWork::GiveUpHandshake(dial.connection, error),
        );
    }

    fn retry_connect(&mut self, id: ConnectionId, environment: &mut Environment) {
        let Some(socket) = self.sockets.get_mut(&id) else {
            return;
        };
        environment.invariants.ship_used_link();
        socket.wire = environment
            .network
            .dial(socket.shore, socket.path, environment.now);
        if socket.wire.is_none() {
            self.pending_work.add(
                environment.now + BETWEEN_KNOCKS,
                PendingWork::RetryConnect(id),
            );
        }
    }

    fn send(&mut self, id: ConnectionId, mut message: ShipMessage, environment: &mut Environment) {
        if !matches!(message, ShipMessage::Leaving(_)) {
            environment.invariants.ship_used_link();
        }
        let Some(
            socket @ &mut Socket {
                wire: Some(wire), ..
            },
        ) = self.sockets.get_mut(&id)
        else {
            return;
        };
        let now = environment.time();
        match &mut message {
            ShipMessage::Chunk(chunk) | ShipMessage::Piece(_, chunk) => {
                environment.invariants.chunk_sent(chunk.len(), now);
                if socket.path > 0 {
                    environment
                        .invariants
                        .chunk_sent_by_spare(socket.shore, chunk.len(), now);
                }
            }
            ShipMessage::Offer(_, offer) | ShipMessage::Start(_, offer) => {
                environment.invariants.offered(offer, socket.path > 0)
            }
            ShipMessage::Hello { protocols, .. }
                if environment.invariants.scenario.has_old_shores =>
            {
                protocols.newest = 1
            }
            _ => {}
        }
        let bytes = message.encode();
        socket.unreported += length_on_wire(&bytes);
        environment.network.send(
            wire,
            Direction::ToShore,
            Packet::Message(bytes),
            environment.now,
        );
    }

    fn close(&mut self, id: ConnectionId, error: Option<LinkError>, environment: &mut Environment) {
        let Some(socket) = self.sockets.remove(&id) else {
            return;
        };
        if let Some(wire) = socket.wire {
            environment
                .network
                .reset(wire, Direction::ToShore, environment.now);
        }
        let traffic = Traffic {
            written: socket.unreported,
            ..Traffic::default()
        };
        for event in [
            ConnectionEvent::Traffic(traffic),
            ConnectionEvent::Closed(error),
        ] {
            self.pending_work
                .add(environment.now, PendingWork::Tell(Event::Link(id, event)));
        }
    }
}
