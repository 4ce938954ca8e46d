//! Keeping one shore told of the ship's state, in few bytes and only when it changes.

use std::time::Duration;

use uflink_protocol::ConnectionId;
use uflink_protocol::messages::catalogue::{Catalogue, PageDigests, Update};
use uflink_protocol::messages::report::{
    Load, Months, Report, ReportedAlarm, Serial, Setup, SourceLoad, Spending,
};
use uflink_protocol::time::{Moment, doubling};

use crate::ship::intake::catalogue::Revision;

const LEAST_REST: Duration = Duration::from_secs(1);
/// After a report, the next one waits this many times as long as that one took on the link.
const REST_FACTOR: f64 = 20.0;
/// In bytes a second, for a link that has not been measured.
const ASSUMED_SPEED: f64 = 1200.0;
/// A glance waits behind a report, so its list of files takes about this long at most.
const LIST_SECONDS: f64 = 0.5;
const MOST_LIST_BYTES: usize = 1000;
/// An alarm's message may hold a count or a time that keeps changing, so a changed message is sent
/// ever more rarely.
const FIRST_REWORDING: Duration = Duration::from_secs(2);
const RAREST_REWORDING: Duration = Duration::from_secs(3600);

/// All that a shore is told about the ship, apart from the list of its files.
#[derive(Clone)]
pub(crate) struct Facts {
    pub setup: Setup,
    pub load: Load,
    pub months: Months,
    pub sources: Vec<SourceLoad>,
    pub alarms: Vec<ReportedAlarm>,
}

#[derive(Default)]
pub(crate) struct Reporter {
    /// The connection that reports go by.
    pub connection: Option<ConnectionId>,
    /// What has been reported on that connection.
    said: Option<Facts>,
    last_serial: Serial,
    awaits_answer: bool,
    free_at: Moment,
    /// Whether something may have changed while reports were held back.
    is_check_due: bool,
    rewordings: u32,
    reword_at: Moment,
    /// What the shore's catalogue is believed to be.
    told: Catalogue,
    check: Check,
    /// The catalogue's revision when `told` was last found to match it.
    matched: Option<Revision>,
}

/// How far the shore's catalogue has been compared with `told`, on this connection.
#[derive(Default)]
enum Check {
    #[default]
    Due,
    Made,
    Failed(PageDigests),
}

impl Reporter {
    pub(crate) fn next_deadline(&self) -> Option<Moment> {
        if self.is_check_due {
            Some(self.free_at)
        } else {
            None
        }
    }

    /// Whether to look for changes now. Nothing holds back the last report before a hang-up.
    pub(crate) fn is_due(
        &mut self,
        connection: Option<ConnectionId>,
        is_last: bool,
        now: Moment,
    ) -> bool {
        self.is_check_due = false;
        if connection != self.connection {
            self.connection = connection;
            self.begin_anew();
            return connection.is_some();
        }
        if connection.is_none() || (self.awaits_answer && !is_last) {
            return false;
        }
        if now < self.free_at && !is_last {
            self.is_check_due = true;
            return false;
        }
        self.free_at = self.free_at.max(now + LEAST_REST);
        true
    }

    /// Forgets what has been reported, since it may not have arrived.
    pub(super) fn begin_anew(&mut self) {
        self.said = None;
        self.awaits_answer = false;
        self.check = Check::Due;
    }

    /// A file's status may have changed, although the catalogue's revision has not.
    pub(crate) fn list_again(&mut self) {
        self.matched = None;
    }

    /// Returns a report of the facts that have changed.
    pub(crate) fn changes(&mut self, facts: Facts, now: Moment) -> Report {
        let mut report = Report::default();
        let is_first = self.said.is_none();
        let said = self.said.get_or_insert_with(|| facts.clone());
        if is_first || said.setup != facts.setup {
            said.setup = facts.setup.clone();
            report.setup = Some(facts.setup.clone());
        }
        if is_first || !is_much_the_same(said, &facts) {
            said.load = facts.load;
            said.months = facts.months;
            report.load = Some(facts.load);
            report.months = Some(facts.months).filter(|&months| months != Months::default());
        }
        let counts = |loads: &[SourceLoad]| {
            Vec::from_iter(loads.iter().map(|it| (it.name.clone(), it.queue_files)))
        };
        // A report that has the setup and lists no sources says that there are none.
        if (report.setup.is_some() && !facts.sources.is_empty())
            || counts(&said.sources) != counts(&facts.sources)
        {
            said.sources.clone_from(&facts.sources);
            report.sources = Some(facts.sources);
        }

        let kinds = |alarms: &[ReportedAlarm]| -> Vec<_> {
            alarms.iter().map(|each| each.kind.clone()).collect()
        };
        let has_other_kinds = kinds(&said.alarms) != kinds(&facts.alarms);
        let is_reworded = said.alarms != facts.alarms && now >= self.reword_at;
        if has_other_kinds {
            self.rewordings = 0;
        }
        if is_first || has_other_kinds || is_reworded {
            self.reword_at = now + doubling(FIRST_REWORDING, self.rewordings, RAREST_REWORDING);
            self.rewordings = self.rewordings.saturating_add(1);
            said.alarms.clone_from(&facts.alarms);
            report.alarms = Some(facts.alarms);
        }
        report
    }

    /// The next changes to the shore's catalogue. `speed` is in bytes a second.
    pub(crate) fn update(
        &mut self,
        revision: Revision,
        list_files: impl FnOnce() -> Catalogue,
        speed: Option<f64>,
    ) -> Option<Update> {
        let mut update = Update {
            kept_pages: None,
            changes: Vec::new(),
            digest: Default::default(),
        };
        let bytes = (LIST_SECONDS * speed.unwrap_or(ASSUMED_SPEED)) as usize;
        let bytes = bytes.clamp(1, MOST_LIST_BYTES);
        match std::mem::replace(&mut self.check, Check::Made) {
            Check::Due => {}
            Check::Made if self.matched == Some(revision) => return None,
            Check::Made => {
                update.changes = self.told.changes_towards(&list_files(), bytes);
                if update.changes.is_empty() {
                    self.matched = Some(revision);
                    return None;
                }
            }
            Check::Failed(pages) => {
                let files = list_files();
                let (shared, kept_pages) = files.shared_with(&pages);
                self.told = shared;
                update.kept_pages = Some(kept_pages);
                update.changes = self.told.changes_towards(&files, bytes);
            }
        }
        self.list_again();
        update.digest = self.told.digest();
        Some(update)
    }

    pub(super) fn next_serial(&mut self) -> Serial {
        self.last_serial.0 += 1;
        self.last_serial
    }

    pub(super) fn on_sent(&mut self, bytes: usize, speed: Option<f64>, now: Moment) {
        let seconds = REST_FACTOR * bytes as f64 / speed.unwrap_or(ASSUMED_SPEED).max(1.0);
        self.free_at = now + LEAST_REST.max(Duration::from_secs_f64(seconds));
        self.awaits_answer = true;
    }

    pub(crate) fn on_noted(&mut self, connection: ConnectionId, pages: Option<PageDigests>) {
        if self.connection != Some(connection) {
            return;
        }
        self.awaits_answer = false;
        if let Some(pages) = pages {
            self.check = Check::Failed(pages);
        }
    }
}

/// Every report costs bytes, so a budget's count goes only when its percentage changes.
fn is_much_the_same(said: &Facts, now: &Facts) -> bool {
    let monthly = |months: Months| [months.ship, months.path].map(|month| Some(month?.limit));
    if monthly(said.months) != monthly(now.months) {
        return false;
    }
    let (said, now) = (said.load, now.load);
    let roughly = |budget: Option<Spending>| budget.map(|budget| (budget.limit, budget.percent()));
    said.queue_files == now.queue_files
        && said.drops == now.drops
        && roughly(said.budget) == roughly(now.budget)
        && roughly(said.path_budget) == roughly(now.path_budget)
}
