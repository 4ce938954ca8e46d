//! When the post-delivery command runs: at least once for each published file, across restarts.

use std::collections::BTreeMap;
use std::time::Duration;

use super::action::Action;
use super::call::{Call, CallId, CallOutcome};
use super::context::Context;
use super::note::{Note, ShipNote};
use crate::service::fault::Fault;
use crate::service::hush::Hush;
use crate::time::{Moment, doubling};

const FIRST_RETRY: Duration = Duration::from_secs(1);
const LONGEST_RETRY: Duration = Duration::from_secs(600);

struct Owed {
    call: Call,
    due: Moment,
    failures: u32,
}

/// Runs calls one at a time. One that fails waits its turn again behind the others.
#[derive(Default)]
pub(super) struct Hooks {
    owed: BTreeMap<CallId, Owed>,
    /// The call that is running, or else the one that is due first.
    next: Option<CallId>,
    is_running: bool,
    /// Stays until every call that has failed has succeeded.
    pub fault: Option<Fault>,
    hush: Hush,
}

impl Hooks {
    pub(super) fn owe(&mut self, id: CallId, call: Call, now: Moment) {
        self.owed.insert(
            id,
            Owed {
                call,
                due: now,
                failures: 0,
            },
        );
        if !self.is_running {
            self.choose_next();
        }
    }

    pub(super) fn calls(&self) -> Vec<Call> {
        self.owed.values().map(|owed| owed.call.clone()).collect()
    }

    pub(super) fn next_deadline(&self, context: &Context) -> Option<Moment> {
        Some(self.startable(context)?.due)
    }

    pub(super) fn advance(&mut self, context: &mut Context) {
        if let Some(id) = &self.next
            && let Some(owed) = self.startable(context)
            && owed.due <= context.now.moment
        {
            context.act(Action::Call(
                id.clone(),
                owed.call.clone(),
                context.settings.clone(),
            ));
            self.is_running = true;
        }
    }

    pub(super) fn on_called(&mut self, outcome: CallOutcome, context: &mut Context) {
        self.is_running = false;
        let Some((id, owed)) = self.next.as_ref().and_then(|id| self.owed.remove_entry(id)) else {
            return;
        };
        match outcome {
            CallOutcome::Succeeded => self.forget(id, context),
            CallOutcome::FileGone => {
                context.log(Note::Ship(
                    owed.call.ship,
                    ShipNote::LeftBeforeCall(owed.call.name),
                ));
                self.forget(id, context);
            }
            CallOutcome::Failed(error) => self.postpone(id, owed, &error, context),
        }
        self.choose_next();
    }

    fn startable(&self, context: &Context) -> Option<&Owed> {
        if self.is_running || context.settings.post_delivery().is_none() {
            return None;
        }
        self.owed.get(self.next.as_ref()?)
    }

    fn choose_next(&mut self) {
        let first = self.owed.iter().min_by_key(|(_, owed)| owed.due);
        self.next = first.map(|(id, _)| id.clone());
    }

    fn forget(&mut self, id: CallId, context: &mut Context) {
        context.act(Action::ForgetCall(id));
        if self.owed.values().all(|owed| owed.failures == 0) {
            self.fault = None;
        }
    }

    fn postpone(&mut self, id: CallId, mut owed: Owed, error: &str, context: &mut Context) {
        let now = context.now.moment;
        let fault = format!("the post-delivery command failed: {error}");
        let is_new = self.hush.record(&fault, now);
        if is_new {
            let note = ShipNote::CallFailed(owed.call.name.clone(), fault.clone());
            context.log(Note::Ship(owed.call.ship.clone(), note));
        }
        self.fault = Some(Fault::new(fault, context.now));
        owed.due = now + doubling(FIRST_RETRY, owed.failures, LONGEST_RETRY);
        owed.failures = owed.failures.saturating_add(1);
        self.owed.insert(id, owed);
    }
}
