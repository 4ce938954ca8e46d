//! The receiver daemon: receive, rebuild, verify, publish.

mod berth;
mod clean;
mod hook;
mod inbox;
mod listen;
mod overview;
mod session;
mod settings;
mod shelf;

pub(crate) use settings::ShoreSettings;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};

use anyhow::Result;
use tokio::sync::Semaphore;
use tracing::info;

use crate::link::{Identity, PeerName};
use crate::service::daemon::{self, Daemon, Workers, keep};
use crate::service::logging::Hush;
use crate::service::page::Panel;
use crate::service::settings::SettingsError;
use crate::service::state::StateLock;
use crate::service::status::{AlarmKind, LinkState, PeerStatus, Role, Status};
use crate::service::units::rough_duration;
use crate::service::watchdog::Watchdog;
use crate::service::{http, lock};
use berth::Berth;
use hook::Hooks;

/// What the receiver's workers share.
struct Shore {
    settings_path: PathBuf,
    settings: Mutex<Arc<ShoreSettings>>,
    identity: Identity,
    berths: Mutex<BTreeMap<PeerName, Arc<Berth>>>,
    /// Bounds memory. Turns are fair and a ship waits for one at a time, so none can crowd out the rest.
    rebuilds: Semaphore,
    hooks: Arc<Hooks>,
    last_error: Mutex<Option<String>>,
    /// Apart, so that port scans cannot drown the line that names a ship's new key.
    key_hush: Mutex<Hush>,
    noise_hush: Mutex<Hush>,
    watchdog: Watchdog,
}

pub(crate) fn run(settings_path: &Path) -> Result<()> {
    let settings = Arc::new(ShoreSettings::load(settings_path)?);
    let identity = Identity::load(&settings.key).map_err(SettingsError)?;
    let _lock = StateLock::take(&settings.state, Role::Shore)?;
    info!(inbox = ?settings.inbox, fingerprint = %identity.fingerprint, "starting the receiver");
    let shore = Arc::new(Shore {
        settings_path: settings_path.to_owned(),
        settings: Mutex::new(settings.clone()),
        identity,
        berths: Mutex::default(),
        rebuilds: Semaphore::new(
            std::thread::available_parallelism()
                .map_or(2, usize::from)
                .max(2),
        ),
        hooks: Arc::new(Hooks::new(settings.state.join("hooks"))),
        last_error: Mutex::default(),
        key_hush: Mutex::default(),
        noise_hush: Mutex::default(),
        watchdog: Watchdog::default(),
    });
    shore.apply_settings();
    daemon::block_on(async {
        let listener = http::bind(&settings.listen, "listen").await?;
        info!(address = %listener.local_addr()?, "listening for ships");
        let mut workers = Workers::new();
        workers.spawn(listen::run(listener, shore.clone()));
        workers.spawn(hook::run(shore.clone()));
        workers.spawn(clean::run(shore.clone()));
        daemon::supervise(shore, &settings.state, &settings.http, workers).await
    })
}

impl Shore {
    fn settings(&self) -> Arc<ShoreSettings> {
        lock(&self.settings).clone()
    }

    fn apply_settings(&self) {
        let settings = self.settings();
        self.hooks
            .is_enabled
            .store(settings.post_delivery().is_some(), Ordering::Relaxed);
        settings
            .ships
            .iter()
            .for_each(|ship| drop(self.berth(ship.name.get_ref())));
    }

    /// A berth stays open after its ship leaves the settings, so that no folder ever has two.
    fn berth(&self, name: &PeerName) -> Arc<Berth> {
        lock(&self.berths)
            .entry(name.clone())
            .or_insert_with(|| Arc::new(Berth::open(self, name.clone())))
            .clone()
    }

    fn enrolled(&self) -> Vec<Arc<Berth>> {
        self.settings()
            .ships
            .iter()
            .map(|ship| self.berth(ship.name.get_ref()))
            .collect()
    }

    fn berth_named(&self, name: &str) -> Option<Arc<Berth>> {
        self.enrolled()
            .into_iter()
            .find(|berth| berth.name.as_str() == name)
    }
}

impl Daemon for Shore {
    fn status(&self) -> Status {
        let mut status = Status {
            last_error: lock(&self.last_error).clone(),
            ..Status::new(Role::Shore)
        };
        if let Some(fault) = lock(&self.hooks.fault).clone() {
            status.raise(AlarmKind::Hook, None, fault);
        }
        for berth in self.enrolled() {
            let (name, quiet) = (berth.name.as_str(), lock(&berth.last_activity).elapsed());
            // With the link down, nobody ashore can know what the radar is doing.
            if lock(&berth.record).report(name, &mut status).link == LinkState::Up
                && quiet > self.settings().silence_alarm.0
            {
                let message = format!(
                    "the radar is silent: the link is up, but no file has come for {}",
                    rough_duration(quiet.as_secs())
                );
                status.raise(AlarmKind::RadarSilent, Some(name), message);
            }
        }
        status
    }

    fn watchdog(&self) -> &Watchdog {
        &self.watchdog
    }

    fn reload(&self) -> Result<Vec<&'static str>, SettingsError> {
        let (running, mut new) = (self.settings(), ShoreSettings::load(&self.settings_path)?);
        let unapplied = [
            keep("listen", &running.listen, &mut new.listen),
            keep("inbox", &running.inbox, &mut new.inbox),
            keep("state", &running.state, &mut new.state),
            keep("key", &running.key, &mut new.key),
            keep("http", &running.http, &mut new.http),
        ];
        *lock(&self.settings) = Arc::new(new);
        self.apply_settings();
        Ok(unapplied.into_iter().flatten().collect())
    }

    fn panel(&self, peer: &PeerStatus) -> Panel {
        self.berth_named(&peer.name)
            .map(|berth| lock(&berth.overview).panel(&berth.name))
            .unwrap_or_default()
    }

    fn picture(&self, peer: &str) -> Option<Vec<u8>> {
        std::fs::read(self.berth_named(peer)?.folder.join(overview::PICTURE)).ok()
    }
}
