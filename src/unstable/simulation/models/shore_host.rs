//! A shore's machine: it carries out the real core's actions on the models.

use std::collections::{BTreeMap, VecDeque};
use std::net::{Ipv4Addr, SocketAddr};
use std::ops::Range;

use uflink_protocol::messages::catalogue::FileStatus;
use uflink_protocol::messages::request::Subject;
use uflink_protocol::messages::{Offer, Refusal, ShipMessage, ShoreMessage};
use uflink_protocol::time::{Moment, earliest};
use uflink_protocol::{ConnectionEvent, ConnectionId, FileName, LinkError, Message, Traffic};

use super::environment::{DrivenCore, Environment};
use super::network::{Direction, Packet, length_on_wire};
use super::shore_disk::{NO_SPACE, ShoreDisk};
use crate::service::runtime::command::{Caller, RequestCommand};
use crate::service::runtime::core::Core;
use crate::service::status::daemon_status::Status;
use crate::shore::action::{Action, ConnectionJob, PageUpdate, ReceiveJob, StoreJob};
use crate::shore::core::Shore;
use crate::shore::event::{Event, ShipEvent};
use crate::shore::inbox::hook_call::{CallOutcome, HookCall};
use crate::shore::publish::publication::Slot;
use crate::unstable::simulation::event_queue::EventQueue;
use crate::unstable::simulation::scenario::{ship_key, ship_name, shore_settings};

const FRAME_JOB_MILLISECONDS: Range<u64> = 0..3;
/// Long enough for faults to strike between the steps of a publication.
const INBOX_JOB_MILLISECONDS: Range<u64> = 1..400;
const WORK_MILLISECONDS: Range<u64> = 50..3000;

/// What the process has under way.
enum PendingWork {
    Receive(ReceiveJob),
    Store(StoreJob),
    Rebuild(Slot, Offer),
    HookCall(HookCall),
    Tell(Event),
}

#[derive(Default)]
struct Socket {
    unread: VecDeque<Vec<u8>>,
    is_listening: bool,
    /// By ticket, so that each confirmation can be checked.
    offers: BTreeMap<u32, Offer>,
}

struct Process {
    shore: DrivenCore<Shore>,
    pending_work: EventQueue<PendingWork>,
    landing_free_at: Moment,
    store_free_at: Moment,
    sockets: BTreeMap<ConnectionId, Socket>,
}

#[derive(Default)]
pub(crate) struct ShoreHost {
    pub disk: ShoreDisk,
    pub command_fails: bool,
    /// The process is killed once it has done this many more steps of publications.
    pub steps_to_live: Option<u32>,
    process: Option<Process>,
}

impl ShoreHost {
    pub(crate) fn is_running(&self) -> bool {
        self.process.is_some()
    }

    pub(crate) fn start(&mut self, environment: &mut Environment) {
        let stored = self.disk.load(&mut environment.invariants);
        let core = Shore::new(shore_settings(), stored, 1, environment.time());
        self.process = Some(Process {
            shore: DrivenCore::new(core),
            pending_work: EventQueue::default(),
            landing_free_at: environment.now,
            store_free_at: environment.now,
            sockets: BTreeMap::new(),
        });
        self.drive(None, environment);
    }

    pub(crate) fn kill(&mut self, environment: &mut Environment) {
        self.steps_to_live = None;
        let Some(process) = self.process.take() else {
            return;
        };
        environment.trace("shore", &"killed");
        for &wire in process.sockets.keys() {
            environment
                .network
                .reset(wire, Direction::ToShip, environment.now);
        }
    }

    pub(crate) fn status(&self, environment: &Environment) -> Option<Status> {
        Some(self.process.as_ref()?.shore.core.status(environment.time()))
    }

    /// What keeps it from being at rest, once the ship is.
    pub(crate) fn outstanding(&self, environment: &Environment) -> Option<String> {
        let Some(status) = self.status(environment) else {
            return Some("a shore never started".to_owned());
        };
        let ship = &status.peers[0];
        if ship.transfer.is_some() || !self.disk.calls.is_empty() {
            return Some("a shore never finished its work".to_owned());
        }
        if self.disk.has_staged_files() {
            return Some("a staged file was left behind".to_owned());
        }
        if ship.open_requests != Some(0) {
            return Some("a request never ended".to_owned());
        }
        if environment.invariants.scenario.has_old_shores {
            return None;
        }
        let mut alarms = status.alarms.iter();
        if let Some(alarm) = alarms.find(|alarm| !environment.invariants.allows_at_rest(alarm.kind))
        {
            return Some(format!("an alarm ashore outlasted its cause: {alarm}"));
        }
        let mut listed = self.disk.saved_report.catalogue.0.values();
        if let Some(entry) = listed.find(|entry| {
            entry.status != FileStatus::Held
                && (entry.status != FileStatus::Lost
                    || !environment.invariants.may_have_lost_files())
        }) {
            return Some(format!(
                "a shore lists {} as {:?}",
                entry.name, entry.status
            ));
        }
        if ship.queue_files != Some(0) {
            return Some("a shore never heard that the queue is empty".to_owned());
        }
        None
    }

    pub(crate) fn request(&mut self, name: FileName, environment: &mut Environment) {
        environment.trace("shore", &("asks for", name.to_string()));
        environment.invariants.requested(self.disk.shore, &name);
        let command = RequestCommand::Make(vec![Subject::Name(name)]);
        let (caller, _) = Caller::new();
        self.drive(
            Some(Event::Request(ship_name(), command, caller)),
            environment,
        );
    }

    pub(crate) fn next_moment(&self) -> Option<Moment> {
        let process = self.process.as_ref()?;
        earliest([process.pending_work.next(), process.shore.deadline])
    }

    /// Does one thing that is due.
    pub(crate) fn step(&mut self, environment: &mut Environment) {
        let Some(process) = &mut self.process else {
            return;
        };
        match process.pending_work.pop_due(environment.now) {
            None => self.drive(None, environment),
            Some(PendingWork::Tell(event)) => self.drive(Some(event), environment),
            Some(PendingWork::Receive(job)) => {
                if let Some(event) = self.disk.receive(job) {
                    self.drive(Some(event), environment);
                }
            }
            Some(PendingWork::Store(job)) => self.store(job, environment),
            Some(PendingWork::Rebuild(slot, offer)) => {
                let rebuilt = ShipEvent::Rebuilt(slot, self.disk.rebuild(&offer));
                self.drive(Some(Event::RemoteShip(ship_name(), rebuilt)), environment);
            }
            Some(PendingWork::HookCall(call)) => {
                let outcome = self.call(&call, environment);
                self.drive(Some(Event::Called(outcome)), environment);
            }
        }
    }

    fn store(&mut self, job: StoreJob, environment: &mut Environment) {
        let is_step = matches!(job, StoreJob::Inbox(..));
        let events = self.disk.perform(job, &mut environment.invariants);
        match &mut self.steps_to_live {
            Some(0) if is_step => return self.kill(environment),
            Some(steps) if is_step => *steps -= 1,
            _ => {}
        }
        for event in events {
            self.drive(Some(event), environment);
        }
    }

    fn call(&self, call: &HookCall, environment: &mut Environment) -> CallOutcome {
        if self.command_fails {
            environment.invariants.tally.add("failed command");
            return CallOutcome::Failed("exit status: 1".to_owned());
        }
        environment.invariants.called(self.disk.shore, call);
        CallOutcome::Succeeded
    }

    pub(crate) fn receive(
        &mut self,
        wire: ConnectionId,
        packet: Packet,
        environment: &mut Environment,
    ) {
        let Some(process) = &mut self.process else {
            return environment
                .network
                .reset(wire, Direction::ToShip, environment.now);
        };
        match packet {
            Packet::Open => {
                process.sockets.insert(wire, Socket::default());
                environment
                    .network
                    .send(wire, Direction::ToShip, Packet::Open, environment.now);
                let address = SocketAddr::from((Ipv4Addr::LOCALHOST, 1));
                process.tell(
                    Event::Arrived {
                        connection: wire,
                        key: ship_key(),
                        address,
                    },
                    environment,
                );
            }
            Packet::Message(bytes) => {
                if let Some(socket) = process.sockets.get_mut(&wire) {
                    socket.unread.push_back(bytes);
                    process.read(wire, environment);
                }
            }
            Packet::Close => process.close(wire, Some(LinkError::Closed), environment),
        }
    }

    fn drive(&mut self, event: Option<Event>, environment: &mut Environment) {
        let Some(process) = &mut self.process else {
            return;
        };
        for action in environment.drive(&mut process.shore, event) {
            process.perform(action, &mut self.disk, environment);
        }
    }
}

impl Process {
    fn perform(&mut self, action: Action, disk: &mut ShoreDisk, environment: &mut Environment) {
        match action {
            Action::ConnectionJob(wire, connection_job) => {
                self.connection_job(wire, connection_job, disk.shore, environment)
            }
            Action::Close(wire) => self.close(wire, None, environment),
            Action::Receive(_, job) => {
                let took = environment.lasting(FRAME_JOB_MILLISECONDS);
                self.landing_free_at = self.landing_free_at.max(environment.now) + took;
                self.pending_work
                    .add(self.landing_free_at, PendingWork::Receive(job));
            }
            Action::Store(_, job) => {
                let took = environment.lasting(INBOX_JOB_MILLISECONDS);
                self.store_free_at = self.store_free_at.max(environment.now) + took;
                self.pending_work
                    .add(self.store_free_at, PendingWork::Store(job));
            }
            Action::Rebuild { slot, offer, .. } => {
                self.work(PendingWork::Rebuild(slot, offer), environment)
            }
            Action::Show(_, update) => {
                if let PageUpdate::File { offer, .. } = update {
                    environment.invariants.tally.frame_bytes += offer.frame_length;
                    environment.invariants.tally.add(offer.kind());
                }
                self.tell(Event::Shown, environment);
            }
            Action::Record(ship, record) => {
                disk.saved_report = record.0;
                self.tell(Event::RemoteShip(ship, ShipEvent::Recorded), environment);
            }
            Action::SaveRequests(_, requests, _) => disk.requests = requests,
            Action::Respond(response) => response.send(),
            Action::HookCall(_, call, _) => self.work(PendingWork::HookCall(call), environment),
            Action::ForgetCall(id) => drop(disk.calls.remove(&id)),
            // The consumer has left nothing to remove.
            Action::Clean(_) => self.tell(Event::Cleaned(Default::default()), environment),
            Action::Log(entry) => environment.trace("shore", &entry),
        }
    }

    fn work(&mut self, work: PendingWork, environment: &mut Environment) {
        self.pending_work.add(
            environment.now + environment.lasting(WORK_MILLISECONDS),
            work,
        );
    }

    fn tell(&mut self, event: Event, environment: &Environment) {
        self.pending_work
            .add(environment.now, PendingWork::Tell(event));
    }

    fn connection_job(
        &mut self,
        wire: ConnectionId,
        connection_job: ConnectionJob,
        shore: usize,
        environment: &mut Environment,
    ) {
        let Some(socket) = self.sockets.get_mut(&wire) else {
            return;
        };
        match connection_job {
            ConnectionJob::Send(message) => {
                socket.check(&message, shore, environment);
                let packet = Packet::Message(message.encode());
                environment
                    .network
                    .send(wire, Direction::ToShip, packet, environment.now);
            }
            ConnectionJob::Listen => {
                socket.is_listening = true;
                self.read(wire, environment);
            }
            ConnectionJob::Finish => {
                self.sockets.remove(&wire);
                environment
                    .network
                    .send(wire, Direction::ToShip, Packet::Close, environment.now);
            }
        }
    }

    fn read(&mut self, wire: ConnectionId, environment: &mut Environment) {
        let Some(socket) = self.sockets.get_mut(&wire) else {
            return;
        };
        if !socket.is_listening {
            return;
        }
        let Some(bytes) = socket.unread.pop_front() else {
            return;
        };
        let Some(message) = Message::decode(&bytes) else {
            return self.close(wire, Some(LinkError::Violation("noise")), environment);
        };
        socket.is_listening = false;
        if let ShipMessage::Offer(offer_id, offer) | ShipMessage::Start(offer_id, offer) = &message
        {
            socket.offers.insert(offer_id.0, offer.clone());
        }
        let traffic = Traffic {
            read: length_on_wire(&bytes),
            ..Traffic::default()
        };
        self.tell(
            Event::Link(wire, ConnectionEvent::Traffic(traffic)),
            environment,
        );
        self.tell(
            Event::Link(wire, ConnectionEvent::Message(message)),
            environment,
        );
    }

    fn close(
        &mut self,
        wire: ConnectionId,
        error: Option<LinkError>,
        environment: &mut Environment,
    ) {
        if self.sockets.remove(&wire).is_some() {
            environment
                .network
                .reset(wire, Direction::ToShip, environment.now);
            self.tell(
                Event::Link(wire, ConnectionEvent::Closed(error)),
                environment,
            );
        }
    }
}

impl Socket {
    fn check(&self, message: &ShoreMessage, shore: usize, environment: &mut Environment) {
        let invariants = &mut environment.invariants;
        match message {
            ShoreMessage::Delivered { offer_id, .. } => {
                invariants.confirmed(shore, &self.offers[&offer_id.0].file)
            }
            ShoreMessage::Refused(_, refusal) => invariants.tally.add(match refusal {
                Refusal::NoReference => "missing reference",
                Refusal::Garbled => "garbled frame",
                Refusal::Undecodable(_) => "wrong decoding",
                Refusal::TooLarge => "file too large",
                Refusal::Storage(error) if error == NO_SPACE => "full disk ashore",
                Refusal::Storage(_) => "failed read ashore",
                Refusal::NoMemory(_) => "no memory ashore",
                Refusal::BadName(_) => "refused name",
            }),
            _ => {}
        }
    }
}
