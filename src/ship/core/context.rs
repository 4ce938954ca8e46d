//! What the parts of the ship's core share while one event is handled.

use std::sync::Arc;

use super::action::Action;
use super::allowance::{Allowance, Hold};
use super::health::Health;
use super::note::Note;
use super::spool::Spool;
use crate::link::ConnectionId;
use crate::ship::settings::ShipSettings;
use crate::time::Time;

pub(super) struct Context {
    pub now: Time,
    pub settings: Arc<ShipSettings>,
    pub spool: Spool,
    pub allowance: Allowance,
    pub health: Health,
    pub last_connection: ConnectionId,
    pub actions: Vec<Action>,
    pub notes: Vec<Note>,
}

impl Context {
    pub(super) fn act(&mut self, action: Action) {
        self.actions.push(action);
    }

    pub(super) fn log(&mut self, note: Note) {
        self.notes.push(note);
    }

    /// Shows a fault in the status, and logs it unless that was done lately.
    pub(super) fn complain(&mut self, complaint: String) {
        let is_new = self.health.hush.record(&complaint, self.now.moment);
        if is_new {
            self.log(Note::Complaint(complaint.clone()));
        }
        self.health.last_error = Some(complaint);
    }

    pub(super) fn hold(&self) -> Option<Hold> {
        self.allowance.hold(self.settings.daily_budget)
    }

    /// Counts bytes against the daily budget.
    pub(super) fn spend(&mut self, bytes: u64) {
        let to_save = self
            .allowance
            .budget
            .spend(bytes, self.settings.daily_budget);
        if let Some(day) = to_save {
            self.act(Action::SaveBudget(day));
        }
    }

    /// The log comes last, so that whatever a line reports is on the disk by then.
    pub(super) fn take_actions(&mut self) -> Vec<Action> {
        let mut actions = std::mem::take(&mut self.actions);
        actions.extend(self.notes.drain(..).map(Action::Log));
        actions
    }
}
