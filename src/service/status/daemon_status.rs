//! How a daemon is doing. This is the JSON of `uflink status --json`.

use std::fmt;

use serde::{Deserialize, Serialize};
use strum::{Display, VariantArray};
use uflink_protocol::time::wall_text;

use super::alarm::{Alarm, AlarmKind, OK};
use super::fault::Fault;
use super::limit_status::LimitStatus;
use super::ship_status::{Aboard, NewestScan};
use super::source_status::{SourceStatus, SourceTraffic};
use crate::service::settings::units::{Size, rough_duration};

/// Labels and values, for the terminal and the page.
pub(crate) type Facts = Vec<(&'static str, String)>;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, Display)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Role {
    #[default]
    Ship,
    Shore,
}

impl Role {
    /// What the other daemon says to a command that is for this one.
    pub(crate) fn only_command_of_role(self) -> String {
        format!("this command is for a {self}; give it a {self}'s settings with --config")
    }
}

#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, Display, VariantArray,
)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum LinkState {
    Up,
    #[default]
    Down,
    Paused,
    BudgetSpent,
    /// No path is connected, and one on demand stands by.
    Idle,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, Display)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum PathState {
    /// Up, and the one that files go by.
    Carrying,
    Up,
    /// Connected, but an answer is overdue.
    Stalled,
    #[default]
    Down,
    /// On demand, and not needed.
    Idle,
    Paused,
    BudgetSpent,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Status {
    pub role: Role,
    pub version: String,
    /// On a ship: what its shore calls it, once that has said.
    pub name: Option<String>,
    pub alarms: Vec<Alarm>,
    /// Only a ship has these.
    #[serde(flatten)]
    pub limits: LimitStatus,
    pub spool_bytes: Option<u64>,
    /// On a ship: since it last took a volume from `watch`, or any file if it never has, or since it started.
    pub radar_silent_seconds: Option<u64>,
    /// On a ship: files in the folder that were older than `catch-up` at its first start.
    pub left_alone: Option<u64>,
    /// Files that were too large, or that were lost or dropped before they were delivered.
    pub drops: u64,
    /// On a ship: the named sources.
    #[serde(default)]
    pub sources: Vec<SourceStatus>,
    #[serde(flatten)]
    pub error: LastError,
    pub peers: Vec<PeerStatus>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct PeerStatus {
    pub name: String,
    pub link: LinkState,
    /// How long the link has been in that state.
    pub link_seconds: u64,
    /// Files that have more to send to the shore. Ashore, as last reported.
    pub files_waiting: Option<u64>,
    /// The same, but that on a ship each layer counts. Then their size in the spool.
    pub queue_files: Option<u64>,
    pub queue_bytes: Option<u64>,
    pub transfer: Option<Progress>,
    /// Since the newest delivered file was written by the radar processor.
    pub newest_delivered_age_seconds: Option<u64>,
    #[serde(flatten)]
    pub totals: Totals,
    pub ratio: Option<f64>,
    #[serde(flatten)]
    pub error: LastError,
    /// On a ship, all of them in order of preference. Ashore, those that are connected.
    #[serde(default)]
    pub paths: Vec<PathStatus>,
    /// The named sources' part of the queue and of the totals.
    #[serde(default)]
    pub sources: Vec<SourceTraffic>,

    /// On a ship, while its budget is being saved up.
    pub budget_wait: Option<BudgetWait>,

    // Only a shore has these.
    #[serde(default)]
    pub away: bool,
    pub aboard: Option<Aboard>,
    pub newest_scan: Option<NewestScan>,
    pub open_requests: Option<u64>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct PathStatus {
    pub name: String,
    pub state: PathState,
    #[serde(flatten)]
    pub limits: LimitStatus,
    #[serde(flatten)]
    pub error: LastError,
}

impl PathStatus {
    pub(super) fn is_up(&self) -> bool {
        matches!(self.state, PathState::Carrying | PathState::Up)
    }
}

impl fmt::Display for PathStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.name, self.state)?;
        for clause in self.limits.clauses() {
            write!(f, ", {clause}")?;
        }
        Ok(())
    }
}

/// The files that have a layer which the budget cannot pay for yet.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct BudgetWait {
    pub files: u64,
    /// When the first of them can go, like `2026-12-31T23:59:00Z`.
    pub until: String,
}

impl fmt::Display for BudgetWait {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let until = &self.until;
        match self.files {
            1 => write!(f, "1 file waits for the daily budget, until {until}"),
            files => write!(
                f,
                "{files} files wait for the daily budget, the first until {until}"
            ),
        }
    }
}

/// The newest fault that still lasts.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct LastError {
    pub last_error: Option<String>,
    /// Like `2026-12-31T23:59:00Z`.
    pub last_error_time: Option<String>,
}

impl LastError {
    pub(crate) fn consider(&mut self, fault: &Fault) {
        let time = Some(wall_text(fault.wall));
        // Times in this form sort as text, so they can be compared as strings.
        if time >= self.last_error_time {
            self.last_error = Some(fault.message.clone());
            self.last_error_time = time;
        }
    }

    fn fact(&self) -> Option<(&'static str, String)> {
        let error = self.last_error.as_ref()?;
        match &self.last_error_time {
            Some(time) => Some(("last error", format!("at {time}: {error}"))),
            None => Some(("last error", error.clone())),
        }
    }
}

/// Since the daemon started.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Totals {
    /// Each layer and each piece of a log counts.
    pub delivered: u64,
    /// Files of which anything has been delivered.
    #[serde(default)]
    pub files_arrived: u64,
    pub original_bytes: u64,
    pub frame_bytes: u64,
    pub link_bytes: u64,
    pub resyncs: u64,
}

impl Totals {
    pub(crate) fn ratio(self) -> Option<f64> {
        match self.frame_bytes {
            0 => None,
            frame_bytes => Some(self.original_bytes as f64 / frame_bytes as f64),
        }
    }
}

/// How far the frame on the link has got.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Progress {
    pub file: String,
    pub sent_bytes: u64,
    pub frame_bytes: u64,
    pub seconds_left: Option<u64>,
}

impl Progress {
    pub(crate) fn new(
        file: String,
        sent_bytes: u64,
        frame_bytes: u64,
        bytes_a_second: f64,
    ) -> Self {
        let mut progress = Self {
            file,
            sent_bytes,
            frame_bytes,
            seconds_left: None,
        };
        if bytes_a_second > 0.0 {
            let seconds = progress.remaining_bytes() as f64 / bytes_a_second;
            progress.seconds_left = Some(seconds.ceil() as u64);
        }
        progress
    }

    fn remaining_bytes(&self) -> u64 {
        self.frame_bytes.saturating_sub(self.sent_bytes)
    }
}

impl fmt::Display for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}: {} of {}",
            self.file,
            Size(self.sent_bytes),
            Size(self.frame_bytes)
        )?;
        if let Some(seconds) = self.seconds_left {
            write!(f, ", {} left", rough_duration(seconds))?;
        }
        Ok(())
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

    pub(crate) fn raise_fault(&mut self, kind: AlarmKind, peer: Option<&str>, fault: &Fault) {
        self.raise(kind, peer, fault.message.clone());
        self.error.consider(fault);
    }

    pub(super) fn alarms_of(&self, peer: &str) -> impl Iterator<Item = &Alarm> {
        let alarms = self.alarms.iter();
        alarms.filter(move |alarm| alarm.peer.as_deref() == Some(peer))
    }

    pub(crate) fn severity(&self) -> u8 {
        self.alarms
            .iter()
            .map(|alarm| alarm.kind.severity())
            .max()
            .unwrap_or(OK)
    }

    /// One line, for `systemctl status` and the top of a report.
    pub(crate) fn headline(&self) -> String {
        let sum = |part: fn(&PeerStatus) -> u64| self.peers.iter().map(part).sum::<u64>();
        let mut line = format!(
            "{} of {} links up, {} delivered",
            sum(|peer| (peer.link == LinkState::Up && !peer.away).into()),
            sum(|peer| (!peer.away).into()),
            sum(|peer| peer.totals.files_arrived)
        );
        if let away @ 1.. = sum(|peer| peer.away.into()) {
            line += &format!(", {away} away");
        }
        if self.role == Role::Ship {
            line += &format!(", {} queued", sum(|peer| peer.files_waiting.unwrap_or(0)));
        }
        match self.alarms.iter().max_by_key(|alarm| alarm.kind.severity()) {
            Some(alarm) => format!("{line}; {alarm}"),
            None => line,
        }
    }

    pub(crate) fn facts(&self) -> Facts {
        let mut facts = self.limits.facts();
        if let Some(bytes) = self.spool_bytes {
            facts.push(("spool", Size(bytes).to_string()));
        }
        if let Some(seconds) = self.radar_silent_seconds {
            facts.push(("radar quiet", rough_duration(seconds)));
        }
        for source in &self.sources {
            facts.push(("source", source.to_string()));
        }
        if let Some(files @ 1..) = self.left_alone {
            facts.push(("left alone", format!("{files} older than catch-up")));
        }
        if self.role == Role::Ship {
            facts.push(("drops", self.drops.to_string()));
        }
        // A peer's error is shown with that peer.
        if !self.peers.iter().any(|peer| peer.error == self.error) {
            facts.extend(self.error.fact());
        }
        facts
    }
}

impl PeerStatus {
    /// One that is not listed is added, in the state of the link as a whole or else as down.
    pub(crate) fn path_named(&mut self, name: &str) -> &mut PathStatus {
        let place = self.paths.iter().position(|path| path.name == name);
        let place = place.unwrap_or(self.paths.len());
        if place == self.paths.len() {
            let state = match self.link {
                LinkState::Idle => PathState::Idle,
                LinkState::Paused => PathState::Paused,
                LinkState::BudgetSpent => PathState::BudgetSpent,
                LinkState::Up | LinkState::Down => PathState::Down,
            };
            self.paths.push(PathStatus {
                name: name.to_owned(),
                state,
                ..PathStatus::default()
            });
        }
        &mut self.paths[place]
    }

    /// How old the ship's own figures are. It is `None` while it reports each change.
    pub(super) fn report_age(&self) -> Option<String> {
        let aboard = self
            .aboard
            .as_ref()
            .filter(|_| self.link != LinkState::Up)?;
        Some(rough_duration(aboard.report_age_seconds))
    }

    pub(super) fn remaining_bytes(&self) -> u64 {
        self.transfer.as_ref().map_or(0, Progress::remaining_bytes)
    }

    pub(crate) fn facts(&self) -> Facts {
        let link = format!("{}, for {}", self.link, rough_duration(self.link_seconds));
        let mut facts = vec![("link", link)];
        if self.away {
            facts.push(("away", "so it raises no alarm".to_owned()));
        }
        for path in &self.paths {
            facts.push(("path", path.to_string()));
        }
        if let Some(aboard) = &self.aboard {
            facts.extend(aboard.facts(self.report_age()));
        }
        if let (Some(files), Some(bytes)) = (self.files_waiting, self.queue_bytes) {
            let age = self
                .report_age()
                .map(|age| format!(", as of {age} ago"))
                .unwrap_or_default();
            facts.push((
                "queue",
                format!("{files} ({} in the spool){age}", Size(bytes)),
            ));
        }
        for source in &self.sources {
            facts.push(("source", source.to_string()));
        }
        if let Some(wait) = &self.budget_wait {
            facts.push(("waiting", wait.to_string()));
        }
        if let Some(progress) = &self.transfer {
            facts.push(("transfer", progress.to_string()));
        }
        if let Some(requests @ 1..) = self.open_requests {
            facts.push(("requests", format!("{requests} open")));
        }
        if let Some(scan) = &self.newest_scan {
            facts.push(("newest scan", scan.to_string()));
        }
        let newest = match self.newest_delivered_age_seconds {
            Some(age) => format!("written {} ago", rough_duration(age)),
            None => "none yet".to_owned(),
        };
        facts.push(("newest file", newest));
        let mut delivered = self.totals.files_arrived.to_string();
        match self.ratio {
            // The ratio counts each layer as a file of its own.
            Some(_) if self.totals.delivered > self.totals.files_arrived => {
                delivered += &format!(", in {}", Size(self.totals.frame_bytes));
            }
            Some(ratio) => delivered += &format!(", at {ratio:.1}:1"),
            None => {}
        }
        facts.push(("delivered", delivered));
        facts.push(("resyncs", self.totals.resyncs.to_string()));
        facts.extend(self.error.fact());
        facts
    }
}
