//! Starting, reloading and stopping the sender.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use tracing::info;
use uflink_protocol::Identity;
use uflink_protocol::time::Time;

use super::executor::Executor;
use super::state_folder::StateFolder;
use super::{pause_file, queue_panel};
use crate::service::runtime::command::{Caller, Command};
use crate::service::runtime::event_loop::{EventLoop, Mailbox};
use crate::service::runtime::lifecycle::{self, Daemon, Endpoints, Unapplied};
use crate::service::runtime::monitor::Monitor;
use crate::service::runtime::tasks::{Tasks, Worker};
use crate::service::settings::file::{SettingsError, load_key};
use crate::service::status::daemon_status::{LinkState, Role};
use crate::service::storage::state_lock::{StateLock, UNREADABLE_STATE};
use crate::ship::action::ScanJob;
use crate::ship::core::Ship;
use crate::ship::event::Event;
use crate::ship::intake::io::scan_worker::ScanWorker;
use crate::ship::intake::io::take_worker::TakeWorker;
use crate::ship::intake::io::watched_folder::WatchedFolder;
use crate::ship::settings::ship_settings::ShipSettings;
use crate::ship::transport::connection::SHORT_CLOSE_WAIT;

/// A large or a hanging folder delays readiness by no more than this.
const FIRST_SCAN_TIMEOUT: Duration = Duration::from_secs(1);
const GOODBYE_POLL: Duration = Duration::from_millis(10);

pub(crate) fn run(settings_path: &Path) -> Result<()> {
    let settings = Arc::new(ShipSettings::load(settings_path)?);
    let identity = load_key(&settings.key)?;
    let _lock = StateLock::take(&settings.state, Role::Ship)?;
    info!(watch = ?settings.watch, fingerprint = %identity.fingerprint, "starting the sender");
    lifecycle::run(async |tasks| ShipDaemon::start(settings_path, settings, identity, tasks).await)
}

struct ShipDaemon {
    settings_path: PathBuf,
    settings: Arc<ShipSettings>,
    state: StateFolder,
    core: Mailbox<Event>,
    monitor: Monitor,
}

impl ShipDaemon {
    async fn start(
        settings_path: &Path,
        settings: Arc<ShipSettings>,
        identity: Identity,
        tasks: &Tasks,
    ) -> Result<Self> {
        let event_loop = EventLoop::new();
        let core = event_loop.mailbox.clone();
        let state = StateFolder::new(settings.state.clone());
        let seen = state.seen_journal().context(UNREADABLE_STATE)?;
        let stored = state.load(&settings, seen.entries().clone());
        let stored = stored.context(UNREADABLE_STATE)?;
        let watched =
            WatchedFolder::open(settings.top_level(), state.watched_path(None), core.clone());
        let watched = watched.context(UNREADABLE_STATE)?;
        pause_file::watch(state.clone(), stored.is_paused, core.clone(), tasks);

        let mut scanner =
            ScanWorker::new(watched, state.clone(), core.clone(), tasks.watchdog.clone());
        let scanner = tasks.worker("scanning the watched folder", move |job| {
            scanner.perform(job)
        });
        let mut folder = TakeWorker::new(state.clone(), seen, core.clone(), tasks);
        let folder = tasks.worker("taking files into the spool", move |job| {
            folder.perform(job)
        });
        let mut executor = Executor::new(
            &settings,
            identity,
            scanner.clone(),
            folder,
            core.clone(),
            tasks.clone(),
        );
        let ship = Ship::new(settings.clone(), stored, fastrand::u64(..), Time::now());
        let mut monitor = event_loop.start(ship, tasks, move |action| executor.perform(action));
        let (mailbox, own_tasks) = (core.clone(), tasks.clone());
        monitor
            .serve_views(move |request| queue_panel::answer(request, mailbox.clone(), &own_tasks));
        await_first_scans(&settings, &core, &scanner).await;
        Ok(Self {
            settings_path: settings_path.to_owned(),
            settings,
            state,
            core,
            monitor,
        })
    }
}

/// A source's first scan sets up inotify. It must be over before the sender says that it is ready,
/// or a file that is opened just afterwards would not be known to be open.
async fn await_first_scans(
    settings: &ShipSettings,
    core: &Mailbox<Event>,
    scanner: &Worker<ScanJob>,
) {
    let scans = async {
        // The core orders one job at a time, and each listing may be followed by an inspection.
        for _ in 1..2 * settings.sources().count() {
            core.wait_for_actions().await;
            let (caller, has_scanned) = Caller::new();
            scanner.push(ScanJob::Respond(caller.answer(Ok(()))));
            let _ = has_scanned.await;
        }
    };
    let _ = tokio::time::timeout(FIRST_SCAN_TIMEOUT, scans).await;
}

impl Daemon for ShipDaemon {
    fn endpoints(&self) -> Endpoints {
        Endpoints {
            role: Role::Ship,
            state: self.settings.state.clone(),
            web: self.settings.http.clone(),
            monitor: self.monitor.clone(),
        }
    }

    async fn reload(&mut self) -> Result<Vec<&'static str>, SettingsError> {
        let running = &self.settings;
        let mut new = ShipSettings::load(&self.settings_path)?;
        let mut unapplied = Unapplied::default();
        unapplied.keep("watch", &running.watch, &mut new.watch);
        unapplied.keep("state", &running.state, &mut new.state);
        unapplied.keep("key", &running.key, &mut new.key);
        unapplied.keep("http", &running.http, &mut new.http);
        let schedules = self.state.schedules(&new).map_err(SettingsError::Disk)?;
        let sources = self
            .state
            .named_sources(&new)
            .map_err(SettingsError::Disk)?;
        self.settings = Arc::new(new);
        let reloaded = Event::Reloaded {
            schedules,
            sources,
            settings: self.settings.clone(),
        };
        self.core.send(reloaded).await;
        self.core.wait_for_actions().await;
        Ok(unapplied.0)
    }

    async fn on_command(&mut self, command: Command, caller: Caller) {
        match command {
            Command::Queue(command) => self.core.send(Event::Command(command, caller)).await,
            _ => caller.refuse(Role::Shore.only_command_of_role()).send(),
        }
    }

    async fn stop(&mut self) {
        self.core.send(Event::Stopping).await;
        let farewells = async {
            while let Some(status) = self.monitor.status().await
                && status.peers.iter().any(|peer| peer.link == LinkState::Up)
            {
                tokio::time::sleep(GOODBYE_POLL).await;
            }
        };
        // A shore that has not heard takes the link for down, which it is.
        let _ = tokio::time::timeout(SHORT_CLOSE_WAIT, farewells).await;
        // The count is saved again, so that it includes the bytes of the goodbyes.
        self.core.send(Event::Stopping).await;
        self.core.wait_for_actions().await;
    }
}
