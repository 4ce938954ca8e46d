//! What a daemon keeps about one peer, from which its status is made.

use std::collections::BTreeMap;
use std::time::Duration;

use uflink_protocol::PeerName;
use uflink_protocol::messages::Offer;
use uflink_protocol::messages::report::SourceLoad;
use uflink_protocol::time::{Moment, Time, seconds_since};

use super::alarm::AlarmKind;
use super::daemon_status::{LastError, LinkState, PeerStatus, Status, Totals};
use super::fault::Fault;
use super::seen_files::SeenFiles;
use super::source_status::SourceTraffic;
use crate::service::settings::units::rough_duration;

/// The alarm for what was given up ends after this long, unless another file renews it.
const DEGRADED_FOR: Duration = Duration::from_secs(3600);
/// Far more than a ship has at once. It keeps a ship from filling a shore's memory with names.
const MOST_COUNTED_SOURCES: usize = 256;

pub(crate) struct PeerRecord {
    link: LinkState,
    since: Moment,
    /// The modification time of the newest delivered file.
    pub newest_delivered: Option<i64>,
    pub totals: Totals,
    source_totals: BTreeMap<PeerName, Totals>,
    seen: SeenFiles,
    /// Why the link went down, until it is up.
    pub link_fault: Option<Fault>,
    /// Why files cannot be stored, until one is.
    pub storage_fault: Option<Fault>,
    /// What was last given up for a file, and when.
    given_up: Option<(Moment, Fault)>,
}

impl PeerRecord {
    pub(crate) fn new(now: Moment) -> Self {
        Self {
            link: LinkState::Down,
            since: now,
            newest_delivered: None,
            totals: Totals::default(),
            source_totals: BTreeMap::new(),
            seen: SeenFiles::default(),
            link_fault: None,
            storage_fault: None,
            given_up: None,
        }
    }

    /// The message says what was given up for which file, why, and the fix.
    pub(crate) fn give_up(&mut self, message: String, now: Time) {
        self.given_up = Some((now.moment, Fault::new(message, now)));
    }

    /// The settings may have the fix now. If not, the next file raises the alarm again.
    pub(crate) fn on_reloaded(&mut self) {
        self.given_up = None;
    }

    pub(crate) fn link(&self) -> LinkState {
        self.link
    }

    pub(crate) fn set_link(&mut self, link: LinkState, now: Moment) {
        if self.link != link {
            self.link = link;
            self.since = now;
        }
        if link == LinkState::Up {
            self.link_fault = None;
        }
    }

    pub(crate) fn count_delivery(&mut self, offer: &Offer) {
        let is_new = self.seen.insert(offer);
        let count = |totals: &mut Totals| {
            totals.files_arrived += u64::from(is_new);
            totals.delivered += 1;
            totals.original_bytes += offer.file.piece_length();
            totals.frame_bytes += offer.frame_length;
        };
        count(&mut self.totals);
        if let Some(source) = offer.source()
            && (self.source_totals.len() < MOST_COUNTED_SOURCES
                || self.source_totals.contains_key(&source))
        {
            count(self.source_totals.entry(source).or_default());
        }
    }

    pub(crate) fn sources(&self, loads: Vec<SourceLoad>) -> Vec<SourceTraffic> {
        let traffic = |load: SourceLoad| {
            let totals = self
                .source_totals
                .get(&load.name)
                .copied()
                .unwrap_or_default();
            SourceTraffic {
                name: load.name.to_string(),
                queue_files: load.queue_files,
                queue_bytes: load.queue_bytes,
                delivered: totals.files_arrived,
                frame_bytes: totals.frame_bytes,
            }
        };
        loads.into_iter().map(traffic).collect()
    }

    /// Raises this peer's alarms in `status`, and returns its part for the caller to complete.
    pub(crate) fn report(&self, name: &str, status: &mut Status, now: Time) -> PeerStatus {
        let link_seconds = now.moment.since(self.since).as_secs();
        if self.link == LinkState::Down {
            let message = format!("the link is down, for {}", rough_duration(link_seconds));
            status.raise(AlarmKind::LinkDown, Some(name), message);
        }
        if let Some(fault) = &self.storage_fault {
            status.raise_fault(AlarmKind::Storage, Some(name), fault);
        }
        if let Some((at, fault)) = &self.given_up
            && now.moment.since(*at) < DEGRADED_FOR
        {
            status.raise_fault(AlarmKind::Degraded, Some(name), fault);
        }
        let mut error = LastError::default();
        for fault in [&self.link_fault, &self.storage_fault]
            .into_iter()
            .flatten()
        {
            error.consider(fault);
            status.error.consider(fault);
        }
        let age = |written: i64| seconds_since(written, now.wall);
        PeerStatus {
            name: name.to_owned(),
            link: self.link,
            link_seconds,
            newest_delivered_age_seconds: self.newest_delivered.map(age),
            totals: self.totals,
            ratio: self.totals.ratio(),
            error,
            ..PeerStatus::default()
        }
    }
}
