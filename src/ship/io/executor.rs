//! Carrying out the actions of the ship's core, in order.

use std::collections::BTreeMap;

use tokio::sync::mpsc;
use uflink_protocol::messages::ShipMessage;
use uflink_protocol::{ConnectionId, Identity};

use super::state_folder::StateFolder;
use super::state_writer::StateWriter;
use crate::service::runtime::event_loop::Mailbox;
use crate::service::runtime::tasks::{Tasks, Worker};
use crate::ship::action::{Action, ConnectOrder, ScanJob, TakeJob};
use crate::ship::encode::encode_order::EncodeOrder;
use crate::ship::encode::io::encoder::Encoder;
use crate::ship::event::Event;
use crate::ship::settings::ship_settings::ShipSettings;
use crate::ship::transport::io::connection_task;

pub(crate) struct Executor {
    state: StateFolder,
    writer: StateWriter,
    identity: Identity,
    scanner: Worker<ScanJob>,
    folder: Worker<TakeJob>,
    /// Dropping one of these closes its connection.
    connections: BTreeMap<ConnectionId, mpsc::UnboundedSender<ShipMessage>>,
    core: Mailbox<Event>,
    tasks: Tasks,
}

impl Executor {
    pub(crate) fn new(
        settings: &ShipSettings,
        identity: Identity,
        scanner: Worker<ScanJob>,
        folder: Worker<TakeJob>,
        core: Mailbox<Event>,
        tasks: Tasks,
    ) -> Self {
        let state = StateFolder::new(settings.state.clone());
        Self {
            writer: StateWriter::new(state.clone()),
            state,
            identity,
            scanner,
            folder,
            connections: BTreeMap::new(),
            core,
            tasks,
        }
    }

    pub(crate) fn perform(&mut self, action: Action) {
        let _watch = self.tasks.watchdog.watch("writing its state", 0);
        self.writer.retry_unsaved();
        match action {
            Action::Scan(job) => self.scanner.push(job),
            Action::Take(job) => self.folder.push(job),
            Action::Encode(order) => self.encode(*order),
            Action::Connect(order) => self.connect(order),
            Action::Send(id, message) => {
                if let Some(connection) = self.connections.get(&id) {
                    // If the connection has ended, the core is about to hear so.
                    let _ = connection.send(message);
                }
            }
            Action::Close(id) => drop(self.connections.remove(&id)),
            Action::Save(file) => self.writer.save(file),
            Action::RemoveItem(id) => self.state.spool().remove(id),
            Action::Log(entry) => entry.log(),
            Action::Respond(response) => response.send(),
        }
    }

    fn encode(&self, order: EncodeOrder) {
        let encoder = Encoder {
            state: self.state.clone(),
            memory: self.tasks.memory.clone(),
            watchdog: self.tasks.watchdog.clone(),
        };
        let core = self.core.clone();
        self.tasks.thread("encoding a file", move || {
            core.send_from_thread(Event::Encoded(Box::new(encoder.encode(order))));
        });
    }

    fn connect(&mut self, order: Box<ConnectOrder>) {
        let (sender, outgoing) = mpsc::unbounded_channel();
        self.connections
            .retain(|_, connection| !connection.is_closed());
        self.connections.insert(order.connection, sender);
        let task = connection_task::run(order, self.identity.clone(), outgoing, self.core.clone());
        self.tasks.spawn("talking to a shore", task);
    }
}
