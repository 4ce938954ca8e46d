//! The worker that keeps a link to one shore, for as long as the ship may speak.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use tokio::net::TcpStream;
use tracing::{info, warn};

use super::Ship;
use super::frames::Frames;
use super::session::{Ended, Session};
use super::settings::Shore;
use crate::link::{Connection, LinkError, Metered, PeerName, Schedule, Traffic, tls};
use crate::service::logging::Hush;
use crate::service::status::{LinkState, PeerRecord};
use crate::service::{durable, lock};

const FIRST_RETRY: Duration = Duration::from_millis(250);
const LONGEST_RETRY: Duration = Duration::from_secs(30);
/// A handshake that fails costs bytes, unlike a connection that never opens, so it is tried less often.
const LONGEST_COSTLY_RETRY: Duration = Duration::from_secs(300);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(15);

/// What the ship knows about one shore.
pub(super) struct Route {
    pub name: PeerName,
    pub schedule: Mutex<Schedule>,
    pub record: Mutex<PeerRecord>,
    path: PathBuf,
}

impl Route {
    pub(super) fn open(ship: &Ship, name: PeerName) -> Self {
        let path = ship
            .settings()
            .state
            .join("shores")
            .join(format!("{name}.json"));
        let schedule: Schedule = durable::load(&path).unwrap_or_default();
        let delivered = ship
            .spool
            .items()
            .into_iter()
            .filter(|item| !schedule.is_pending(item.id));
        let mut record = PeerRecord::default();
        record.newest_delivered = delivered
            .max_by_key(|item| item.label.file.sequence)
            .map(|item| item.label.file.modified.seconds);
        Self {
            name,
            schedule: Mutex::new(schedule),
            record: Mutex::new(record),
            path,
        }
    }

    /// A lost schedule costs some offers that the shore declines, so a full disk does not stop the sending that frees it.
    pub(super) fn save(&self) {
        let schedule = lock(&self.schedule).clone();
        let _ = durable::save(&self.path, &schedule);
    }
}

/// Ends when the shore leaves the settings.
pub(super) async fn run(ship: Arc<Ship>, route: Arc<Route>) {
    let (mut changes, mut hush, mut frames) =
        (ship.changed.subscribe(), Hush::default(), Frames::default());
    let (mut failures, mut retry_at, mut newest_before_outage, mut last_tried) =
        (0, Instant::now(), None, None);
    while let Some(shore) = ship.shore(&route.name) {
        ship.notice_pause();
        let hold = ship.hold();
        let was = lock(&route.record).link();
        lock(&route.record).set_link(hold.unwrap_or(LinkState::Down));
        match hold {
            Some(LinkState::Paused) if was != LinkState::Paused => {
                info!(shore = %route.name, "paused; nothing is sent until `uflink resume`")
            }
            Some(LinkState::BudgetSpent) if was != LinkState::BudgetSpent => {
                warn!(shore = %route.name, "the daily budget is spent; sending resumes at midnight UTC")
            }
            _ => {}
        }
        if hold.is_some() || last_tried.replace(shore.clone()).as_ref() != Some(&shore) {
            (failures, retry_at) = (0, Instant::now());
        }
        if hold.is_some() || Instant::now() < retry_at {
            let nap = if hold.is_some() {
                Duration::MAX
            } else {
                retry_at - Instant::now()
            };
            let _ = tokio::time::timeout(nap.min(Duration::from_secs(1)), changes.changed()).await;
            continue;
        }
        let traffic = Arc::new(Traffic::default());
        let mut session = Session::new(
            &ship,
            &route,
            &mut frames,
            traffic.clone(),
            newest_before_outage,
        );
        let interrupted = async {
            while ship.hold() != Some(LinkState::Paused)
                && ship.shore(&route.name).as_ref() == Some(&shore)
            {
                let _ = changes.changed().await;
            }
        };
        let ended = tokio::select! {
            biased;
            () = interrupted => Ok(()),
            ended = converse(&ship, &shore, traffic.clone(), &mut session) => ended,
        };
        let Ended { was_up, was_useful } = session.end();
        if was_up {
            newest_before_outage = ship.spool.newest();
        }
        if was_useful {
            failures = 0;
            hush.reset();
        }
        if let Err(error) = ended {
            if hush.allows(&error.to_string()) {
                warn!(shore = %route.name, address = %shore.address, "the link is down: {error}; retrying");
            }
            lock(&route.record).last_error = Some(error.to_string());
            let longest = if traffic.read() > 0 && !was_up {
                LONGEST_COSTLY_RETRY
            } else {
                LONGEST_RETRY.min(ship.settings().link_timeout())
            };
            let jitter = 0.5 + fastrand::f64() / 2.0;
            retry_at = Instant::now()
                + (FIRST_RETRY * (1 << failures.min(12)))
                    .min(longest)
                    .mul_f64(jitter);
            failures += 1;
        }
    }
}

async fn converse(
    ship: &Ship,
    shore: &Shore,
    traffic: Arc<Traffic>,
    session: &mut Session<'_>,
) -> Result<(), LinkError> {
    let timeout = ship.settings().link_timeout();
    let stream = connect(shore, timeout.min(CONNECT_TIMEOUT)).await?;
    // Closing then discards what the kernel has not sent, which radio silence needs.
    stream.set_zero_linger()?;
    let handshake = tls::connect(
        Metered::new(stream, traffic),
        &ship.identity,
        shore.fingerprint,
    );
    let stream = tokio::time::timeout(timeout, handshake)
        .await
        .map_err(|_| LinkError::Silent(timeout))??;
    session.run(Connection::new(stream)).await
}

/// Resolves the name anew, and gives each of its addresses a turn.
async fn connect(shore: &Shore, timeout: Duration) -> std::io::Result<TcpStream> {
    let mut outcome = Err(std::io::Error::other("the name has no address"));
    for address in tokio::net::lookup_host(shore.address.as_str()).await? {
        outcome = tokio::time::timeout(timeout, TcpStream::connect(address))
            .await
            .unwrap_or_else(|elapsed| Err(elapsed.into()));
        if outcome.is_ok() {
            break;
        }
    }
    outcome
}
