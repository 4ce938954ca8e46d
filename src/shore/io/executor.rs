//! Carrying out the actions of the shore's core, in order.

use std::collections::BTreeMap;
use std::sync::Arc;

use tokio::sync::mpsc::{self, UnboundedReceiver, UnboundedSender};
use uflink_protocol::messages::Offer;
use uflink_protocol::{ConnectionId, PeerName};

use crate::service::runtime::command::Response;
use crate::service::runtime::event_loop::Mailbox;
use crate::service::runtime::tasks::{Tasks, Worker};
use crate::service::storage::durable;
use crate::shore::action::{Action, CleanOrder, ConnectionJob, ReceiveJob, StoreJob};
use crate::shore::event::{Event, ShipEvent};
use crate::shore::inbox::call_id::CallId;
use crate::shore::inbox::hook_call::HookCall;
use crate::shore::inbox::io::cleaner;
use crate::shore::inbox::io::hook_runner::{self, CallRecords};
use crate::shore::pages::PageJob;
use crate::shore::publish::io::publish_worker;
use crate::shore::publish::io::rebuilder::Rebuilder;
use crate::shore::publish::publication::{Kind, Slot};
use crate::shore::reports::requests::Requests;
use crate::shore::settings::ShoreSettings;

/// The watchdog allows a cleaning of the inbox as long as it would allow a file of this size.
const SWEEP_BYTES: u64 = 100_000_000;

/// The threads that work on one ship's part of the disk.
pub(crate) struct Workers {
    pub receive_worker: Worker<ReceiveJob>,
    pub store: Worker<StoreJob>,
}

enum Entry {
    Connection(ConnectionId, UnboundedSender<ConnectionJob>),
    Ship(PeerName, Workers),
}

/// A new connection or ship is registered here before the core hears of it, so that the core's
/// actions find it.
#[derive(Clone)]
pub(crate) struct Registry(UnboundedSender<Entry>);

impl Registry {
    pub(crate) fn add_connection(&self, id: ConnectionId) -> UnboundedReceiver<ConnectionJob> {
        let (sender, connection_job) = mpsc::unbounded_channel();
        self.add(Entry::Connection(id, sender));
        connection_job
    }

    pub(super) fn add_ship(&self, ship: PeerName, workers: Workers) {
        self.add(Entry::Ship(ship, workers));
    }

    fn add(&self, entry: Entry) {
        // The executor ends only with the daemon.
        let _ = self.0.send(entry);
    }
}

pub(crate) struct Executor {
    /// Only the folders in these settings are used, and no reload changes those.
    settings: Arc<ShoreSettings>,
    entries: UnboundedReceiver<Entry>,
    /// Dropping one of these closes its connection.
    connections: BTreeMap<ConnectionId, UnboundedSender<ConnectionJob>>,
    ships: BTreeMap<PeerName, Workers>,
    pages: Worker<PageJob>,
    core: Mailbox<Event>,
    tasks: Tasks,
}

impl Executor {
    pub(crate) fn new(
        settings: &Arc<ShoreSettings>,
        pages: Worker<PageJob>,
        core: Mailbox<Event>,
        tasks: Tasks,
    ) -> (Self, Registry) {
        let (registry, entries) = mpsc::unbounded_channel();
        let executor = Self {
            settings: settings.clone(),
            entries,
            connections: BTreeMap::new(),
            ships: BTreeMap::new(),
            pages,
            core,
            tasks,
        };
        (executor, Registry(registry))
    }

    pub(crate) fn perform(&mut self, action: Action) {
        let _watch = self.tasks.watchdog.watch("writing its state", 0);
        self.read_registry();
        match action {
            Action::ConnectionJob(id, connection_job) => {
                if let Some(connection) = self.connections.get(&id) {
                    // If the connection has ended, the core is about to hear so.
                    let _ = connection.send(connection_job);
                }
            }
            Action::Close(id) => drop(self.connections.remove(&id)),
            Action::Receive(ship, job) => {
                if let Some(workers) = self.ships.get(&ship) {
                    workers.receive_worker.push(job);
                }
            }
            Action::Store(ship, job) => {
                if let Some(workers) = self.ships.get(&ship) {
                    workers.store.push(job);
                }
            }
            Action::Rebuild {
                ship,
                slot,
                offer,
                settings,
            } => self.rebuild(ship, slot, offer, settings),
            Action::Show(ship, update) => self.pages.push(PageJob::Show(ship, update)),
            Action::Record(ship, record) => self.pages.push(PageJob::Record(ship, record)),
            Action::SaveRequests(ship, requests, response) => {
                self.save_requests(&ship, &requests, response)
            }
            Action::Respond(response) => response.send(),
            Action::HookCall(id, call, settings) => self.call(id, call, settings),
            Action::ForgetCall(id) => CallRecords::new(&self.settings.state).remove(&id),
            Action::Clean(sweep) => self.clean(sweep),
            Action::Log(entry) => entry.log(),
        }
    }

    fn read_registry(&mut self) {
        while let Ok(entry) = self.entries.try_recv() {
            match entry {
                Entry::Connection(id, sender) => {
                    self.connections
                        .retain(|_, connection| !connection.is_closed());
                    self.connections.insert(id, sender);
                }
                Entry::Ship(ship, workers) => drop(self.ships.insert(ship, workers)),
            }
        }
    }

    /// If the end of a request is not saved, the request is made again after a restart, and ends
    /// again.
    fn save_requests(&self, ship: &PeerName, requests: &Requests, response: Option<Response>) {
        let path = self
            .settings
            .ship_state_folder(ship)
            .join(publish_worker::REQUESTS_FILE);
        match (durable::save(&path, requests), response) {
            (Ok(()), Some(response)) => response.send(),
            (Err(error), Some(response)) => response.unsaved(&error).send(),
            (_, None) => {}
        }
    }

    fn rebuild(&self, ship: PeerName, slot: Slot, offer: Offer, settings: Arc<ShoreSettings>) {
        let rebuilder = Rebuilder {
            ship_folder: settings.ship_state_folder(&ship),
            exact_folder: Kind::EXACT.folder(&settings.inbox, &ship),
            settings,
            memory: self.tasks.memory.clone(),
            watchdog: self.tasks.watchdog.clone(),
        };
        let core = self.core.clone();
        self.tasks.thread("rebuilding a file", move || {
            let rebuilt = ShipEvent::Rebuilt(slot, rebuilder.rebuild(&offer));
            core.send_from_thread(Event::RemoteShip(ship, rebuilt));
        });
    }

    fn clean(&self, sweep: CleanOrder) {
        const DOING: &str = "cleaning the inbox";
        let core = self.core.clone();
        let watch = self.tasks.watchdog.watch(DOING, SWEEP_BYTES);
        self.tasks.thread(DOING, move || {
            let outcome = cleaner::remove_old_files(&sweep);
            drop(watch);
            core.send_from_thread(Event::Cleaned(outcome));
        });
    }

    fn call(&self, id: CallId, call: HookCall, settings: Arc<ShoreSettings>) {
        let core = self.core.clone();
        self.tasks
            .spawn("running the post-delivery command", async move {
                let outcome = hook_runner::run(&id, &call, &settings).await;
                core.send(Event::Called(outcome)).await;
            });
    }
}
