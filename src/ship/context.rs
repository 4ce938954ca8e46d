//! What the parts of the ship's core share while one event is handled.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::sync::Arc;

use uflink_protocol::ConnectionId;
use uflink_protocol::time::Time;

use super::action::{Action, StateFile};
use super::settings::ship_settings::ShipSettings;
use crate::service::runtime::log_throttle::{LogThrottle, RepeatFilter};
use crate::service::settings::address::Address;
use crate::service::status::fault::Fault;
use crate::ship::intake::completeness::recent_volumes::RecentVolumes;
use crate::ship::intake::history::losses::Losses;
use crate::ship::intake::listing::Folders;
use crate::ship::limits::budget::PathDays;
use crate::ship::limits::ship_limits::{Allowance, LEAST_USEFUL_BYTES, StopReason};
use crate::ship::reporting::log_entry::LogEntry;
use crate::ship::spool::items::Spool;

pub(crate) struct Context {
    pub now: Time,
    pub settings: Arc<ShipSettings>,
    pub spool: Spool,
    pub folders: Folders,
    /// Whether more whole files were waiting in the folder when the last was taken.
    pub is_more_coming: bool,
    pub is_paused: bool,
    pub is_stopping: bool,
    pub allowance: Allowance,
    /// As last saved. A path that leaves the settings and returns finds its count here.
    pub path_days: PathDays,
    /// Tells this boot of the machine from others.
    pub boot: String,
    /// Where each name last led. The resolver may be out of reach just when another path is needed.
    pub found: BTreeMap<Address, SocketAddr>,
    pub health: Losses,
    pub recent_volumes: Arc<RecentVolumes>,
    pub repeats: RepeatFilter,
    pub losses: LogThrottle,
    pub last_connection: ConnectionId,
    pub actions: Vec<Action>,
    pub log_entries: Vec<LogEntry>,
}

impl Context {
    pub(crate) fn act(&mut self, action: Action) {
        self.actions.push(action);
    }

    pub(crate) fn log(&mut self, note: LogEntry) {
        self.log_entries.push(note);
    }

    /// Logs a fault unless that was done lately, and returns it for the status.
    pub(crate) fn log_error(&mut self, message: String) -> Fault {
        let is_new = self.repeats.record(&message, self.now.moment);
        if is_new {
            self.log(LogEntry::Error(message.clone()));
        }
        Fault::new(message, self.now)
    }

    /// Logs something that is no fault, unless that was done lately.
    pub(crate) fn warning(&mut self, warning: String) {
        let is_new = self.repeats.record(&warning, self.now.moment);
        if is_new {
            self.log(LogEntry::Warning(warning));
        }
    }

    /// A file will never be delivered.
    pub(crate) fn lose(&mut self, what: String, is_counted: bool) {
        if !is_counted {
            self.health.drops.count += 1;
        }
        self.health.note_loss(&what, self.now);
        self.log_loss(what);
    }

    /// Each is a file that someone may miss, so only a flood of them is cut short.
    pub(crate) fn log_loss(&mut self, what: String) {
        if let Some(line) = self.losses.record(what, self.now.moment) {
            self.log(LogEntry::Error(line));
        }
    }

    pub(crate) fn stop_reason(&self) -> Option<StopReason> {
        if self.is_paused {
            Some(StopReason::Paused)
        } else if self.allowance.left(self.settings.daily_budget) < LEAST_USEFUL_BYTES {
            Some(StopReason::BudgetSpent)
        } else {
            None
        }
    }

    /// Counts bytes against the daily budget.
    pub(crate) fn spend(&mut self, bytes: u64) {
        let to_save = self
            .allowance
            .budget
            .spend(bytes, self.settings.daily_budget);
        if let Some(day) = to_save {
            self.act(Action::Save(StateFile::Budget(day)));
        }
    }

    /// The log comes last, so that whatever a line reports is on the disk by then.
    pub(crate) fn take_actions(&mut self) -> Vec<Action> {
        let mut actions = std::mem::take(&mut self.actions);
        actions.extend(self.log_entries.drain(..).map(Action::Log));
        actions
    }
}
