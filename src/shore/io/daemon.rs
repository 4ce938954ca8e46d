//! Starting and reloading the receiver.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result};
use tokio::sync::watch;
use tracing::info;
use uflink_protocol::time::Time;
use uflink_protocol::{Identity, PeerName};

use super::executor::{Executor, Registry, Workers};
use crate::service::runtime::command::{Caller, Command};
use crate::service::runtime::event_loop::{EventLoop, Mailbox};
use crate::service::runtime::lifecycle::{self, Daemon, Endpoints, Unapplied};
use crate::service::runtime::monitor::Monitor;
use crate::service::runtime::tasks::{Tasks, Worker};
use crate::service::settings::file::{SettingsError, load_key};
use crate::service::status::daemon_status::Role;
use crate::service::storage::disk_error::DiskError;
use crate::service::storage::state_lock::{StateLock, UNREADABLE_STATE};
use crate::shore::action::{ReceiveJob, StoreJob};
use crate::shore::connection::io::listener::Listener;
use crate::shore::connection::io::receive_worker::ReceiveWorker;
use crate::shore::connection::io::sockets;
use crate::shore::core::{Shore, Stored};
use crate::shore::event::Event;
use crate::shore::inbox::io::hook_runner::CallRecords;
use crate::shore::pages::{PageJob, PageWorker, ShipPage};
use crate::shore::publish::io::publish_worker::Store;
use crate::shore::publish::publication::Kind;
use crate::shore::settings::ShoreSettings;
use crate::shore::ship_state::StoredShip;

/// At least this many files can be decoded at once. With fewer, one ship's large file would hold up
/// every other ship.
const FEWEST_TURNS: usize = 2;

pub(crate) fn run(settings_path: &Path) -> Result<()> {
    let settings = Arc::new(ShoreSettings::load(settings_path)?);
    let identity = load_key(&settings.key)?;
    let _lock = StateLock::take(&settings.state, Role::Shore)?;
    info!(inbox = ?settings.inbox, fingerprint = %identity.fingerprint, "starting the receiver");
    let given = sockets::from_systemd()?;
    lifecycle::run(async |tasks| {
        ShoreDaemon::start(settings_path, settings, identity, given, tasks).await
    })
}

struct ShoreDaemon {
    settings_path: PathBuf,
    /// The listener reads the enrolled keys from here.
    settings: watch::Sender<Arc<ShoreSettings>>,
    ships: ShipWorkers,
    core: Mailbox<Event>,
    monitor: Monitor,
}

impl ShoreDaemon {
    async fn start(
        settings_path: &Path,
        settings: Arc<ShoreSettings>,
        identity: Identity,
        given_sockets: Vec<std::net::TcpListener>,
        tasks: &Tasks,
    ) -> Result<Self> {
        let sockets = sockets::open(&settings.listen, given_sockets).await?;

        let event_loop = EventLoop::new();
        let core = event_loop.mailbox.clone();
        let mut pages = PageWorker::new(core.clone(), tasks.watchdog.clone());
        let pages = tasks.worker("drawing the status page", move |job| pages.perform(job));
        let (mut executor, registry) =
            Executor::new(&settings, pages.clone(), core.clone(), tasks.clone());
        let mut ships = ShipWorkers {
            open: BTreeSet::new(),
            registry: registry.clone(),
            pages: pages.clone(),
            core: core.clone(),
            tasks: tasks.clone(),
        };

        let stored = Stored {
            calls: CallRecords::new(&settings.state)
                .load()
                .context(UNREADABLE_STATE)?,
            ships: ships.open_new(&settings).context(UNREADABLE_STATE)?,
        };
        let processors = std::thread::available_parallelism().map_or(1, usize::from);
        let shore = Shore::new(
            settings.clone(),
            stored,
            processors.max(FEWEST_TURNS),
            Time::now(),
        );
        let mut monitor = event_loop.start(shore, tasks, move |action| executor.perform(action));
        monitor.serve_views(move |request| pages.push(PageJob::View(request)));

        let settings = watch::Sender::new(settings);
        let listener = Listener {
            identity,
            settings: settings.subscribe(),
            registry,
            core: core.clone(),
            tasks: tasks.clone(),
        };
        tasks.spawn("listening for ships", listener.run(sockets));
        Ok(Self {
            settings_path: settings_path.to_owned(),
            settings,
            ships,
            core,
            monitor,
        })
    }
}

impl Daemon for ShoreDaemon {
    fn endpoints(&self) -> Endpoints {
        let settings = self.settings.borrow();
        Endpoints {
            role: Role::Shore,
            state: settings.state.clone(),
            web: settings.http.clone(),
            monitor: self.monitor.clone(),
        }
    }

    async fn reload(&mut self) -> Result<Vec<&'static str>, SettingsError> {
        let running = self.settings.borrow().clone();
        let mut new = ShoreSettings::load(&self.settings_path)?;
        let mut unapplied = Unapplied::default();
        unapplied.keep("listen", &running.listen, &mut new.listen);
        unapplied.keep("inbox", &running.inbox, &mut new.inbox);
        unapplied.keep("state", &running.state, &mut new.state);
        unapplied.keep("key", &running.key, &mut new.key);
        unapplied.keep("http", &running.http, &mut new.http);

        let settings = Arc::new(new);
        let ships = self
            .ships
            .open_new(&settings)
            .map_err(SettingsError::Disk)?;
        // The core comes first, so that it knows every ship that the listener lets in.
        self.core
            .send(Event::Reloaded {
                settings: settings.clone(),
                ships,
            })
            .await;
        self.settings.send_replace(settings);
        self.core.wait_for_actions().await;
        Ok(unapplied.0)
    }

    async fn on_command(&mut self, command: Command, caller: Caller) {
        match command {
            Command::Request(ship, command) => {
                self.core.send(Event::Request(ship, command, caller)).await
            }
            Command::Files(ship, _) | Command::Obtainable(ship, _)
                if let Err(error) = self.settings.borrow().check_listed(&ship) =>
            {
                caller.refuse(error).send()
            }
            Command::Files(ship, filter) => {
                self.ships.pages.push(PageJob::List(ship, filter, caller))
            }
            Command::Obtainable(ship, filter) => self
                .ships
                .pages
                .push(PageJob::ListObtainable(ship, filter, caller)),
            _ => caller.refuse(Role::Ship.only_command_of_role()).send(),
        }
    }

    async fn stop(&mut self) {
        self.core.wait_for_actions().await;
        // The reports are saved first, since a ship that has said goodbye does not come back to say
        // it again.
        let (caller, recorded) = Caller::new();
        self.ships.pages.push(PageJob::Finish(caller));
        let _ = recorded.await;
    }
}

/// Starts each ship's workers and its page, once.
struct ShipWorkers {
    open: BTreeSet<PeerName>,
    registry: Registry,
    pages: Worker<PageJob>,
    core: Mailbox<Event>,
    tasks: Tasks,
}

impl ShipWorkers {
    /// Opens them all, or none if any ship's state cannot be read.
    fn open_new(
        &mut self,
        settings: &ShoreSettings,
    ) -> Result<BTreeMap<PeerName, StoredShip>, DiskError> {
        let mut loaded = Vec::new();
        for ship in settings.ship_names() {
            if !self.open.contains(ship) {
                let (store, mut stored) = Store::open(ship.clone(), settings)?;
                let page = ShipPage::open(ship.clone(), settings, &mut stored)?;
                loaded.push((ship, store, page, stored));
            }
        }
        let mut ships = BTreeMap::new();
        for (ship, store, page, stored) in loaded {
            self.start(ship, store, page, settings);
            ships.insert(ship.clone(), stored);
        }
        Ok(ships)
    }

    fn start_receive_worker(
        &self,
        ship: PeerName,
        receive_worker: ReceiveWorker,
    ) -> Worker<ReceiveJob> {
        let core = self.core.clone();
        let watchdog = self.tasks.watchdog.clone();
        self.tasks.worker("receiving a ship's frames", move |job| {
            if let Some(event) = receive_worker.perform(job, &watchdog) {
                core.send_from_thread(Event::RemoteShip(ship.clone(), event));
            }
        })
    }

    fn start_store(&self, mut store: Store) -> Worker<StoreJob> {
        let core = self.core.clone();
        let tasks = self.tasks.clone();
        self.tasks.worker("storing a ship's files", move |job| {
            store.perform(job, &core, &tasks)
        })
    }

    fn start(&mut self, ship: &PeerName, store: Store, page: ShipPage, settings: &ShoreSettings) {
        self.open.insert(ship.clone());
        let exact_files = Kind::EXACT.folder(&settings.inbox, ship);
        let receive_worker = ReceiveWorker::new(&settings.ship_state_folder(ship), exact_files);
        let workers = Workers {
            receive_worker: self.start_receive_worker(ship.clone(), receive_worker),
            store: self.start_store(store),
        };
        self.registry.add_ship(ship.clone(), workers);
        self.pages.push(PageJob::Add(Box::new(page)));
    }
}
