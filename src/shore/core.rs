//! The receiver's core. It hands each event to the ship or the part that it concerns, and then lets
//! every part do what is due.

use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use uflink_protocol::time::{Moment, Time, earliest};
use uflink_protocol::{ConnectionId, Fingerprint, Lane, LinkError, PeerName};

use super::action::Action;
use super::context::Context;
use super::event::{AcceptError, Event};
use super::log_entry::LogEntry;
use super::ship::RemoteShip;
use super::ship_state::StoredShip;
use crate::service::runtime::command::{Caller, RequestCommand};
use crate::service::runtime::core::Core;
use crate::service::runtime::log_throttle::RepeatFilter;
use crate::service::status::alarm::AlarmKind;
use crate::service::status::daemon_status::{Role, Status};
use crate::service::status::fault::Fault;
use crate::shore::inbox::call_id::CallId;
use crate::shore::inbox::cleaning::Cleaning;
use crate::shore::inbox::hook_call::HookCall;
use crate::shore::inbox::hooks::Hooks;
use crate::shore::settings::ShoreSettings;

/// What the state folder holds when the receiver starts.
pub(crate) struct Stored {
    pub ships: BTreeMap<PeerName, StoredShip>,
    pub calls: BTreeMap<CallId, HookCall>,
}

/// A refused key is shown for this long. A ship that is still refused tries several times within
/// it.
const REFUSAL_LASTS: Duration = Duration::from_secs(900);

struct KeyRefusal {
    address: IpAddr,
    fault: Fault,
    at: Moment,
}

pub(crate) struct Shore {
    context: Context,
    /// A ship stays here after it leaves the settings, so that its state folder is never opened
    /// twice.
    ships: BTreeMap<PeerName, RemoteShip>,
    /// How many files of each lane may be rebuilt at once.
    turns: usize,
    hooks: Hooks,
    cleaning: Cleaning,
    /// The last refused key, until a ship connects from that address or the attempts stop.
    key_refusal: Option<KeyRefusal>,
    /// Refused keys have a filter of their own, so that port scans cannot crowd out the log line
    /// that names a ship's new key.
    key_repeats: RepeatFilter,
    noise_repeats: RepeatFilter,
}

impl Shore {
    pub(crate) fn new(
        settings: Arc<ShoreSettings>,
        stored: Stored,
        turns: usize,
        now: Time,
    ) -> Self {
        let mut shore = Self {
            context: Context::new(settings, now),
            ships: BTreeMap::new(),
            turns,
            hooks: Hooks::default(),
            cleaning: Cleaning::new(now),
            key_refusal: None,
            key_repeats: RepeatFilter::default(),
            noise_repeats: RepeatFilter::default(),
        };
        for (id, call) in stored.calls {
            shore.hooks.add_pending(id, call, now.moment);
        }
        shore.add_ships(stored.ships);
        shore
    }

    fn add_ships(&mut self, ships: BTreeMap<PeerName, StoredShip>) {
        for (ship, stored) in ships {
            let remote = RemoteShip::open(ship.clone(), stored, &mut self.context);
            self.ships.insert(ship, remote);
        }
    }

    fn on_arrived(&mut self, connection: ConnectionId, key: Fingerprint, address: SocketAddr) {
        if self
            .key_refusal
            .as_ref()
            .is_some_and(|refusal| refusal.address == address.ip())
        {
            self.key_refusal = None;
        }
        let ship = self.context.settings.ship_with(key);
        match ship.and_then(|ship| self.ships.get_mut(ship)) {
            Some(remote) => remote.connect(connection, key, address, &mut self.context),
            // Its key left the settings during the handshake.
            None => self.context.act(Action::Close(connection)),
        }
    }

    fn on_request(&mut self, ship: &PeerName, command: RequestCommand, caller: Caller) {
        let listed = self.context.settings.check_listed(ship);
        match (listed, self.ships.get_mut(ship)) {
            (Err(error), _) => self.context.act(Action::Respond(caller.refuse(error))),
            (Ok(()), Some(remote)) => remote.on_command(command, caller, &mut self.context),
            // This cannot happen, since every ship in the settings has been added.
            (Ok(()), None) => {}
        }
    }

    fn on_accept_error(&mut self, error: AcceptError) {
        let (repeats, message) = match error {
            AcceptError::Handshake(
                address,
                error @ (LinkError::UnknownKey(_) | LinkError::KeyRefused),
            ) => {
                let message = format!("refused {address}: {error}");
                let now = self.context.now;
                self.key_refusal = Some(KeyRefusal {
                    address,
                    fault: Fault::new(message.clone(), now),
                    at: now.moment,
                });
                (&mut self.key_repeats, message)
            }
            AcceptError::Handshake(address, error) => (
                &mut self.noise_repeats,
                format!("a handshake with {address} failed: {error}"),
            ),
            AcceptError::Accepting(error) => (
                &mut self.noise_repeats,
                format!("cannot accept a connection: {error}"),
            ),
        };
        let is_new = repeats.record(&message, self.context.now.moment);
        if is_new {
            self.context.log(LogEntry::Stranger(message));
        }
    }

    /// Lets ships decode a file of one lane, up to the limit. Each ship has one such turn at a time,
    /// and the longest wait comes first, so that none is crowded out.
    fn give_turns(&mut self, lane: Lane) {
        let taken = self
            .ships
            .values()
            .filter(|remote| remote.publisher.has_turn(lane))
            .count();
        for _ in taken..self.turns {
            let waiting = self
                .ships
                .values_mut()
                .filter(|remote| remote.publisher.waits_for_turn(lane).is_some());
            let Some(remote) = waiting.min_by_key(|remote| remote.publisher.waits_for_turn(lane))
            else {
                return;
            };
            remote.take_turn(lane, &mut self.context);
        }
    }

    /// Whether every publication that a crash interrupted is settled. Until then, a call of the
    /// post-delivery command may name a file that is still staged.
    fn has_recovered(&self) -> bool {
        !self
            .ships
            .values()
            .any(|remote| remote.publisher.is_recovering())
    }

    fn advance(&mut self) -> Vec<Action> {
        for remote in self.ships.values_mut() {
            remote.advance(&mut self.context);
        }
        for lane in Lane::ALL {
            self.give_turns(lane);
        }
        if self.has_recovered() {
            self.hooks.advance(&mut self.context);
        }
        self.cleaning.advance(&self.hooks, &mut self.context);
        self.context.take_actions()
    }
}

impl Core for Shore {
    type Event = Event;
    type Action = Action;

    fn handle(&mut self, event: Event, now: Time) -> Vec<Action> {
        self.context.now = now;
        match event {
            Event::Arrived {
                connection,
                key,
                address,
            } => self.on_arrived(connection, key, address),
            Event::AcceptError(error) => self.on_accept_error(error),
            Event::Link(connection, event) => {
                if let Some(remote) = self
                    .ships
                    .values_mut()
                    .find(|remote| remote.owns(connection))
                {
                    remote.on_connection_event(connection, event, &mut self.context);
                }
            }
            Event::RemoteShip(ship, event) => {
                if let Some(remote) = self.ships.get_mut(&ship) {
                    remote.handle(event, &mut self.context);
                }
            }
            Event::Shown => self.context.unshown = self.context.unshown.saturating_sub(1),
            Event::Request(ship, command, caller) => self.on_request(&ship, command, caller),
            Event::PendingCall(id, call) => self.hooks.add_pending(id, call, now.moment),
            Event::Called(outcome) => self.hooks.on_called(outcome, &mut self.context),
            Event::Cleaned(result) => self.cleaning.on_cleaned(result, &mut self.context),
            Event::Reloaded { settings, ships } => {
                self.context.settings = settings;
                self.hooks.retry_now(now.moment);
                self.add_ships(ships);
                for remote in self.ships.values_mut() {
                    remote.on_reloaded(&mut self.context);
                }
            }
        }
        self.advance()
    }

    fn wake(&mut self, now: Time) -> Vec<Action> {
        self.context.now = now;
        self.advance()
    }

    fn next_deadline(&self) -> Option<Moment> {
        let mut deadlines: Vec<_> = self.ships.values().map(RemoteShip::next_deadline).collect();
        deadlines.push(self.cleaning.next_deadline(&self.context));
        if self.has_recovered() {
            deadlines.push(self.hooks.next_deadline(&self.context));
        }
        earliest(deadlines)
    }

    fn status(&self, now: Time) -> Status {
        let mut status = Status::new(Role::Shore);
        if let Some(refusal) = &self.key_refusal
            && now.moment.since(refusal.at) < REFUSAL_LASTS
        {
            status.error.consider(&refusal.fault);
        }
        if let Some(fault) = self.cleaning.fault(&self.context) {
            status.raise_fault(AlarmKind::Storage, None, fault);
        }
        if let Some(fault) = self.hooks.fault(&self.context) {
            status.raise_fault(AlarmKind::Hook, None, fault);
        }
        for ship in self.context.settings.ship_names() {
            if let Some(remote) = self.ships.get(ship) {
                remote.report(&mut status, &self.context, now);
            }
        }
        status
    }
}
