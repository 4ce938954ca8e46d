//! Collects the actions and log entries that one event leads to.

use uflink_protocol::ConnectionId;
use uflink_protocol::time::Time;

use super::action::{Action, StateFile};
use super::reporting::log_entry::LogEntry;
use crate::service::runtime::log_throttle::RepeatFilter;
use crate::service::status::fault::Fault;

pub(crate) struct Output {
    actions: Vec<Action>,
    log_entries: Vec<LogEntry>,
    repeats: RepeatFilter,
    last_connection: ConnectionId,
    /// The time of the event, which dates faults and tells when a message may be repeated.
    now: Time,
}

impl Output {
    pub(super) fn new(now: Time) -> Self {
        Self {
            actions: Vec::new(),
            log_entries: Vec::new(),
            repeats: RepeatFilter::default(),
            last_connection: ConnectionId::default(),
            now,
        }
    }

    pub(super) fn advance_to(&mut self, now: Time) {
        self.now = now;
    }

    pub(crate) fn act(&mut self, action: Action) {
        self.actions.push(action);
    }

    /// The id for the next `Action::Connect`.
    pub(super) fn new_connection_id(&mut self) -> ConnectionId {
        self.last_connection.advance()
    }

    pub(crate) fn save(&mut self, file: StateFile) {
        self.act(Action::Save(file));
    }

    pub(crate) fn log(&mut self, entry: LogEntry) {
        self.log_entries.push(entry);
    }

    /// Logs an error unless it was logged in the last hour, and returns it for the status to show.
    pub(crate) fn error(&mut self, message: String) -> Fault {
        let is_new = self.repeats.record(&message, self.now.moment);
        if is_new {
            self.log(LogEntry::Error(message.clone()));
        }
        Fault::new(message, self.now)
    }

    /// Logs a warning unless it was logged in the last hour.
    pub(crate) fn warn(&mut self, message: String) {
        let is_new = self.repeats.record(&message, self.now.moment);
        if is_new {
            self.log(LogEntry::Warning(message));
        }
    }

    /// The log entries come last, so that whatever one reports is on the disk when it is written.
    pub(super) fn take_actions(&mut self) -> Vec<Action> {
        let mut actions = std::mem::take(&mut self.actions);
        actions.extend(self.log_entries.drain(..).map(Action::Log));
        actions
    }
}
