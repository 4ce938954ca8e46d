//! How a daemon is doing. This is the JSON of `uflink status --json`.

use std::fmt;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::units::{Size, rough_duration};
use super::wall_seconds;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Role {
    #[default]
    Ship,
    Shore,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum LinkState {
    Up,
    #[default]
    Down,
    Paused,
    BudgetSpent,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum AlarmKind {
    RadarSilent,
    Paused,
    BudgetSpent,
    Hook,
    LinkDown,
    Storage,
    WorkerStuck,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Alarm {
    pub kind: AlarmKind,
    pub peer: Option<String>,
    pub message: String,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Status {
    pub role: Role,
    pub version: String,
    pub alarms: Vec<Alarm>,
    /// On a ship: bytes on the link in both directions, this UTC day.
    pub bytes_today: Option<u64>,
    pub daily_budget_bytes: Option<u64>,
    pub spool_bytes: Option<u64>,
    /// On a ship: since it last took a file, or since it started.
    pub radar_silent_seconds: Option<u64>,
    /// Files that will never be delivered.
    pub drops: u64,
    pub last_error: Option<String>,
    pub peers: Vec<PeerStatus>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct PeerStatus {
    pub name: String,
    pub link: LinkState,
    /// How long the link has been in that state.
    pub link_seconds: u64,
    /// On a ship: what this shore has yet to confirm, and its size in the spool.
    pub queue_files: Option<u64>,
    pub queue_bytes: Option<u64>,
    pub transfer: Option<Transfer>,
    /// Since the newest delivered file was written by the radar processor.
    pub newest_delivered_age_seconds: Option<u64>,
    #[serde(flatten)]
    pub totals: Totals,
    pub ratio: Option<f64>,
    pub last_error: Option<String>,
}

/// Since the daemon started.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Totals {
    pub delivered: u64,
    pub original_bytes: u64,
    pub frame_bytes: u64,
    pub link_bytes: u64,
    pub resyncs: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Transfer {
    pub file: String,
    pub sent_bytes: u64,
    pub frame_bytes: u64,
    pub seconds_left: Option<u64>,
}

impl Transfer {
    pub(crate) fn new(
        file: String,
        sent_bytes: u64,
        frame_bytes: u64,
        bytes_a_second: f64,
    ) -> Self {
        let seconds_left = (bytes_a_second > 0.0).then(|| {
            (frame_bytes.saturating_sub(sent_bytes) as f64 / bytes_a_second).ceil() as u64
        });
        Self {
            file,
            sent_bytes,
            frame_bytes,
            seconds_left,
        }
    }
}

/// What a daemon keeps about one peer, from which its status is made.
pub(crate) struct PeerRecord {
    link: LinkState,
    since: Instant,
    pub transfer: Option<Transfer>,
    /// The modification time of the newest delivered file.
    pub newest_delivered: Option<i64>,
    pub totals: Totals,
    pub last_error: Option<String>,
    /// Why files cannot be stored, until one is.
    pub storage_fault: Option<String>,
}

impl Default for PeerRecord {
    fn default() -> Self {
        let (link, since, totals) = (LinkState::Down, Instant::now(), Totals::default());
        Self {
            link,
            since,
            transfer: None,
            newest_delivered: None,
            totals,
            last_error: None,
            storage_fault: None,
        }
    }
}

impl PeerRecord {
    pub(crate) fn link(&self) -> LinkState {
        self.link
    }

    pub(crate) fn set_link(&mut self, link: LinkState) {
        if self.link != link {
            (self.link, self.since, self.transfer) = (link, Instant::now(), None);
        }
    }

    pub(crate) fn count_delivery(&mut self, original_bytes: u64, frame_bytes: u64) {
        self.totals.delivered += 1;
        self.totals.original_bytes += original_bytes;
        self.totals.frame_bytes += frame_bytes;
        self.storage_fault = None;
    }

    /// Adds this peer and its alarms to `status`.
    pub(crate) fn report<'a>(&self, name: &str, status: &'a mut Status) -> &'a mut PeerStatus {
        let link_seconds = self.since.elapsed().as_secs();
        if self.link == LinkState::Down {
            status.raise(
                AlarmKind::LinkDown,
                Some(name),
                format!("the link is down, for {}", rough_duration(link_seconds)),
            );
        }
        if let Some(fault) = &self.storage_fault {
            status.raise(AlarmKind::Storage, Some(name), fault.clone());
        }
        status.last_error = status.last_error.take().or_else(|| self.last_error.clone());
        let index = status.peers.len();
        status.peers.push(PeerStatus {
            name: name.to_owned(),
            link: self.link,
            link_seconds,
            transfer: self.transfer.clone(),
            newest_delivered_age_seconds: self
                .newest_delivered
                .map(|time| wall_seconds().saturating_sub(time).max(0) as u64),
            totals: self.totals,
            ratio: (self.totals.frame_bytes > 0)
                .then(|| self.totals.original_bytes as f64 / self.totals.frame_bytes as f64),
            last_error: self.last_error.clone(),
            ..PeerStatus::default()
        });
        &mut status.peers[index]
    }
}

impl AlarmKind {
    pub(crate) const ALL: [Self; 7] = [
        Self::RadarSilent,
        Self::Paused,
        Self::BudgetSpent,
        Self::Hook,
        Self::LinkDown,
        Self::Storage,
        Self::WorkerStuck,
    ];

    /// As monitoring plugins count: 1 is a warning, 2 is critical.
    pub(crate) fn severity(self) -> u8 {
        if matches!(self, Self::LinkDown | Self::Storage | Self::WorkerStuck) {
            2
        } else {
            1
        }
    }
}

impl Status {
    pub(crate) fn new(role: Role) -> Self {
        Self {
            role,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            ..Self::default()
        }
    }

    pub(crate) fn raise(&mut self, kind: AlarmKind, peer: Option<&str>, message: String) {
        self.alarms.push(Alarm {
            kind,
            peer: peer.map(str::to_owned),
            message,
        });
    }

    pub(crate) fn severity(&self) -> u8 {
        self.alarms
            .iter()
            .map(|alarm| alarm.kind.severity())
            .max()
            .unwrap_or(0)
    }

    /// One line, for `systemctl status` and the top of a report.
    pub(crate) fn headline(&self) -> String {
        let sum = |part: fn(&PeerStatus) -> u64| self.peers.iter().map(part).sum::<u64>();
        let mut line = format!(
            "{} of {} links up, {} delivered",
            sum(|peer| (peer.link == LinkState::Up).into()),
            self.peers.len(),
            sum(|peer| peer.totals.delivered)
        );
        if self.role == Role::Ship {
            line += &format!(", {} queued", sum(|peer| peer.queue_files.unwrap_or(0)));
        }
        match self.alarms.iter().max_by_key(|alarm| alarm.kind.severity()) {
            Some(alarm) => format!("{line}; {alarm}"),
            None => line,
        }
    }

    /// Labelled facts about the daemon, for the terminal and the page.
    pub(crate) fn facts(&self) -> Vec<(&'static str, String)> {
        let budget = self.daily_budget_bytes.map_or_else(
            || ", no budget".to_owned(),
            |budget| format!(" of {}", Size(budget)),
        );
        let facts = [
            (
                "today",
                self.bytes_today
                    .map(|bytes| format!("{}{budget}", Size(bytes))),
            ),
            (
                "spool",
                self.spool_bytes.map(|bytes| Size(bytes).to_string()),
            ),
            ("radar quiet", self.radar_silent_seconds.map(rough_duration)),
            (
                "drops",
                (self.role == Role::Ship).then(|| self.drops.to_string()),
            ),
            (
                "last error",
                self.last_error.clone().filter(|error| {
                    !self
                        .peers
                        .iter()
                        .any(|peer| peer.last_error.as_ref() == Some(error))
                }),
            ),
        ];
        facts
            .into_iter()
            .filter_map(|(label, fact)| Some((label, fact?)))
            .collect()
    }
}

impl PeerStatus {
    pub(crate) fn facts(&self) -> Vec<(&'static str, String)> {
        let transfer = self.transfer.as_ref().map(|transfer| {
            let left = transfer
                .seconds_left
                .map(|seconds| format!(", {} left", rough_duration(seconds)))
                .unwrap_or_default();
            format!(
                "{}: {} of {}{left}",
                transfer.file,
                Size(transfer.sent_bytes),
                Size(transfer.frame_bytes)
            )
        });
        let ratio = self
            .ratio
            .map(|ratio| format!(", at {ratio:.1}:1"))
            .unwrap_or_default();
        let facts = [
            (
                "link",
                Some(format!(
                    "{}, for {}",
                    label(&self.link),
                    rough_duration(self.link_seconds)
                )),
            ),
            (
                "queue",
                self.queue_files
                    .zip(self.queue_bytes)
                    .map(|(files, bytes)| format!("{files} ({} in the spool)", Size(bytes))),
            ),
            ("transfer", transfer),
            (
                "newest volume",
                Some(self.newest_delivered_age_seconds.map_or_else(
                    || "none yet".to_owned(),
                    |age| format!("{} old", rough_duration(age)),
                )),
            ),
            (
                "delivered",
                Some(format!("{}{ratio}", self.totals.delivered)),
            ),
            ("resyncs", Some(self.totals.resyncs.to_string())),
            ("last error", self.last_error.clone()),
        ];
        facts
            .into_iter()
            .filter_map(|(label, fact)| Some((label, fact?)))
            .collect()
    }
}

/// An enum's name as JSON spells it.
pub(crate) fn label(value: &impl Serialize) -> String {
    serde_json::to_value(value)
        .ok()
        .and_then(|json| json.as_str().map(str::to_owned))
        .unwrap_or_default()
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&label(self))
    }
}

impl fmt::Display for Alarm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.peer {
            Some(peer) => write!(f, "{peer}: {}", self.message),
            None => f.write_str(&self.message),
        }
    }
}
