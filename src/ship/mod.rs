//! The sender daemon: watch, spool, schedule, send.

mod allowance;
mod courier;
mod encode;
mod folder;
mod frames;
mod intake;
mod prepare;
mod session;
mod settings;
mod spool;
mod tidy;

pub(crate) use settings::{ShipSettings, load_profile};

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use anyhow::Result;
use tokio::sync::watch;
use tokio::task::JoinSet;
use tracing::info;

use crate::link::message::{CHUNK_BYTES, CHUNK_OVERHEAD};
use crate::link::{FileName, Identity, PeerName};
use crate::service::daemon::{self, Daemon, Workers, keep};
use crate::service::settings::SettingsError;
use crate::service::state::StateLock;
use crate::service::status::{AlarmKind, LinkState, Role, Status};
use crate::service::units::rough_duration;
use crate::service::watchdog::Watchdog;
use crate::service::{durable, lock};
use allowance::{Clocks, Meter, Pacer};
use courier::Route;
use spool::Spool;

/// While this file is in the state folder, the ship sends nothing.
pub(crate) const PAUSE_FILE: &str = "paused";
const PAUSE_POLL: Duration = Duration::from_millis(200);

struct Health {
    last_taken: Instant,
    last_error: Option<String>,
    storage_fault: Option<String>,
}

/// What the sender's workers share.
struct Ship {
    settings_path: PathBuf,
    settings: Mutex<Arc<ShipSettings>>,
    identity: Identity,
    started: Instant,
    spool: Spool,
    routes: Mutex<BTreeMap<PeerName, Arc<Route>>>,
    /// Signals any change to the spool, the settings or the pause.
    changed: watch::Sender<()>,
    pacer: Mutex<Pacer>,
    meter: Mutex<Meter>,
    is_paused: AtomicBool,
    drops: AtomicU64,
    health: Mutex<Health>,
    /// Files whose copy in the spool was damaged.
    retake: Mutex<Vec<FileName>>,
    watchdog: Watchdog,
}

pub(crate) fn run(settings_path: &Path) -> Result<()> {
    let settings = Arc::new(ShipSettings::load(settings_path)?);
    let identity = Identity::load(&settings.key).map_err(SettingsError)?;
    let _lock = StateLock::take(&settings.state, Role::Ship)?;
    durable::sweep(&settings.state.join("shores"));
    info!(watch = ?settings.watch, fingerprint = %identity.fingerprint, "starting the sender");
    let ship = Arc::new(Ship {
        settings_path: settings_path.to_owned(),
        settings: Mutex::new(settings.clone()),
        identity,
        started: Instant::now(),
        spool: Spool::open(settings.state.join("spool")),
        routes: Mutex::default(),
        changed: watch::Sender::new(()),
        pacer: Mutex::default(),
        meter: Mutex::new(Meter::open(
            settings.state.join("budget.json"),
            Clocks::now(),
        )),
        is_paused: settings.state.join(PAUSE_FILE).exists().into(),
        drops: AtomicU64::new(0),
        health: Mutex::new(Health {
            last_taken: Instant::now(),
            last_error: None,
            storage_fault: None,
        }),
        retake: Mutex::default(),
        watchdog: Watchdog::default(),
    });
    encode::forget_old_attempts(&ship);
    daemon::block_on(async {
        let (mut workers, mut couriers) = (Workers::new(), JoinSet::new());
        ship.start_couriers(&mut couriers);
        let intake = intake::Intake::new(ship.clone());
        workers.spawn_blocking(|| intake.run());
        workers.spawn(dispatch(ship.clone(), couriers));
        daemon::supervise(ship, &settings.state, &settings.http, workers).await
    })
}

/// Keeps a courier for each shore in the settings, and watches the pause file.
async fn dispatch(ship: Arc<Ship>, mut couriers: JoinSet<PeerName>) -> Result<()> {
    loop {
        tokio::time::sleep(PAUSE_POLL).await;
        ship.notice_pause();
        while let Some(removed) = couriers.try_join_next() {
            lock(&ship.routes).remove(&removed?);
        }
        ship.start_couriers(&mut couriers);
    }
}

impl Ship {
    fn settings(&self) -> Arc<ShipSettings> {
        lock(&self.settings).clone()
    }

    fn shore(&self, name: &PeerName) -> Option<settings::Shore> {
        self.settings()
            .shores()
            .find(|shore| shore.name.get_ref() == name)
            .cloned()
    }

    fn routes(&self) -> Vec<Arc<Route>> {
        lock(&self.routes).values().cloned().collect()
    }

    fn start_couriers(self: &Arc<Self>, couriers: &mut JoinSet<PeerName>) {
        for name in self
            .settings()
            .shores()
            .map(|shore| shore.name.get_ref().clone())
        {
            if !lock(&self.routes).contains_key(&name) {
                let (ship, route) = (self.clone(), Arc::new(Route::open(self, name.clone())));
                lock(&self.routes).insert(name.clone(), route.clone());
                couriers.spawn(async {
                    courier::run(ship, route).await;
                    name
                });
            }
        }
    }

    fn notice_pause(&self) {
        let is_paused = self.settings().state.join(PAUSE_FILE).exists();
        if self.is_paused.swap(is_paused, Ordering::Relaxed) != is_paused {
            self.changed.send_replace(());
        }
    }

    /// Why the ship may not send, if it may not.
    fn hold(&self) -> Option<LinkState> {
        if self.is_paused.load(Ordering::Relaxed) {
            return Some(LinkState::Paused);
        }
        let left = self
            .settings()
            .daily_budget?
            .0
            .saturating_sub(lock(&self.meter).today(Clocks::now()));
        (left < (CHUNK_BYTES + 2 * CHUNK_OVERHEAD) as u64).then_some(LinkState::BudgetSpent)
    }

    fn spend(&self, bytes: u64) {
        let budget = self.settings().daily_budget.map(|budget| budget.0);
        lock(&self.meter).spend(bytes, budget, Clocks::now());
    }
}

impl Daemon for Ship {
    fn status(&self) -> Status {
        let (settings, items, mut status) =
            (self.settings(), self.spool.items(), Status::new(Role::Ship));
        status.bytes_today = Some(lock(&self.meter).today(Clocks::now()));
        status.daily_budget_bytes = settings.daily_budget.map(|budget| budget.0);
        status.spool_bytes = Some(items.iter().map(|item| item.stored_bytes).sum());
        status.drops = self.drops.load(Ordering::Relaxed);
        match self.hold() {
            Some(LinkState::Paused) => status.raise(
                AlarmKind::Paused,
                None,
                "sending is paused; `uflink resume` ends that".to_owned(),
            ),
            Some(_) => status.raise(
                AlarmKind::BudgetSpent,
                None,
                "the daily budget is spent".to_owned(),
            ),
            None => {}
        }
        {
            let health = lock(&self.health);
            let silent = health.last_taken.elapsed();
            (status.radar_silent_seconds, status.last_error) =
                (Some(silent.as_secs()), health.last_error.clone());
            if let Some(fault) = &health.storage_fault {
                status.raise(AlarmKind::Storage, None, fault.clone());
            } else if silent > settings.silence_alarm.0 {
                status.raise(
                    AlarmKind::RadarSilent,
                    None,
                    format!(
                        "the radar is silent: no new file for {}",
                        rough_duration(silent.as_secs())
                    ),
                );
            }
        }
        for route in self.routes() {
            let queue: Vec<u64> = {
                let schedule = lock(&route.schedule);
                items
                    .iter()
                    .filter(|item| schedule.is_pending(item.id))
                    .map(|item| item.stored_bytes)
                    .collect()
            };
            let peer = lock(&route.record).report(route.name.as_str(), &mut status);
            (peer.queue_files, peer.queue_bytes) =
                (Some(queue.len() as u64), Some(queue.iter().sum()));
        }
        status
    }

    fn watchdog(&self) -> &Watchdog {
        &self.watchdog
    }

    fn reload(&self) -> Result<Vec<&'static str>, SettingsError> {
        let (running, mut new) = (self.settings(), ShipSettings::load(&self.settings_path)?);
        let unapplied = [
            keep("watch", &running.watch, &mut new.watch),
            keep("state", &running.state, &mut new.state),
            keep("key", &running.key, &mut new.key),
            keep("http", &running.http, &mut new.http),
        ];
        *lock(&self.settings) = Arc::new(new);
        self.changed.send_replace(());
        Ok(unapplied.into_iter().flatten().collect())
    }

    fn stop(&self) {
        lock(&self.meter).save(0);
    }
}
