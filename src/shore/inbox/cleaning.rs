//! When old files leave the inbox, if the settings ask for that.

use std::time::Duration;

use uflink_protocol::time::{Moment, Time};

use super::hooks::Hooks;
use crate::service::status::fault::Fault;
use crate::shore::action::{Action, CleanOrder};
use crate::shore::context::Context;
use crate::shore::event::CleanResult;
use crate::shore::log_entry::LogEntry;

const SWEEPS_AN_AGE: u32 = 4;
const SHORTEST_PERIOD: Duration = Duration::from_secs(1);
const LONGEST_PERIOD: Duration = Duration::from_secs(60);
/// A pass looks at every file, so the wait before the next grows by this for each file.
const REST_A_FILE: Duration = Duration::from_millis(10);

pub(crate) struct Cleaning {
    started: Time,
    /// When the next pass is due. It is `None` while one runs.
    due: Option<Moment>,
    /// What the last pass could not do.
    fault: Option<Fault>,
}

impl Cleaning {
    pub(crate) fn new(now: Time) -> Self {
        Self {
            started: now,
            due: Some(now.moment),
            fault: None,
        }
    }

    pub(crate) fn fault(&self, context: &Context) -> Option<&Fault> {
        context.settings.inbox_max_age?;
        self.fault.as_ref()
    }

    pub(crate) fn next_deadline(&self, context: &Context) -> Option<Moment> {
        context.settings.inbox_max_age?;
        self.due
    }

    pub(crate) fn advance(&mut self, hooks: &Hooks, context: &mut Context) {
        let Some(age) = context.settings.inbox_max_age else {
            return;
        };
        if self.due.is_none_or(|due| due > context.now.moment) {
            return;
        }
        self.due = None;
        // A clock that jumps ahead must not make every file old.
        let running = context.now.moment.since(self.started.moment);
        let steady = self.started.wall.saturating_add_unsigned(running.as_secs());
        let now = context.now.wall.min(steady);
        context.act(Action::Clean(CleanOrder {
            settings: context.settings.clone(),
            arrived_before: now.saturating_sub_unsigned(age.0.as_secs()),
            spared: hooks.calls(context),
        }));
    }

    pub(crate) fn on_cleaned(&mut self, result: CleanResult, context: &mut Context) {
        let period = match context.settings.inbox_max_age {
            Some(age) => (age.0 / SWEEPS_AN_AGE).clamp(SHORTEST_PERIOD, LONGEST_PERIOD),
            None => SHORTEST_PERIOD,
        };
        self.due = Some(context.now.moment + period.max(REST_A_FILE * result.examined));
        if result.removed > 0 {
            context.log(LogEntry::Cleaned(result.removed));
        }
        let message = result
            .error
            .map(|error| format!("cannot clean the inbox: {error}"));
        if let Some(message) = &message
            && self.fault.is_none()
        {
            context.log(LogEntry::Error(message.clone()));
        }
        self.fault = message.map(|message| Fault::new(message, context.now));
    }
}
