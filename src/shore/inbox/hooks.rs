//! When the post-delivery command runs: at least once for each published file, across restarts.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Duration;

use uflink_protocol::time::{Moment, doubling, earliest};

use super::call_id::CallId;
use super::hook_call::{CallOutcome, HookCall};
use crate::service::runtime::log_throttle::RepeatFilter;
use crate::service::status::fault::Fault;
use crate::shore::action::Action;
use crate::shore::context::Context;
use crate::shore::log_entry::{LogEntry, ShipLogEntry};

const FIRST_RETRY: Duration = Duration::from_secs(1);
const LONGEST_RETRY: Duration = Duration::from_secs(600);
/// While every retry fails, the wait between two of them doubles within these bounds.
const FIRST_REST: Duration = Duration::from_millis(10);
const LONGEST_REST: Duration = Duration::from_secs(10);

struct PendingCall {
    call: HookCall,
    failures: u32,
}

/// Runs calls one at a time. One that fails waits its turn again behind the others.
#[derive(Default)]
pub(crate) struct Hooks {
    pending: BTreeMap<CallId, PendingCall>,
    /// The calls that have not been tried, each with the time since which it has waited.
    untried: VecDeque<(Moment, CallId)>,
    /// The calls that have failed, by when each is due again.
    retries: BTreeSet<(Moment, CallId)>,
    running: Option<CallId>,
    /// How many calls have failed since any last succeeded.
    failures: u32,
    resting_until: Moment,
    /// Stays until every call that has failed has succeeded.
    fault: Option<Fault>,
    repeats: RepeatFilter,
}

impl Hooks {
    pub(crate) fn add_pending(&mut self, id: CallId, call: HookCall, now: Moment) {
        let earlier = self
            .pending
            .insert(id.clone(), PendingCall { call, failures: 0 });
        if earlier.is_none() {
            self.untried.push_back((now, id));
        }
    }

    /// The pending calls. There are none while no command is set, though they are kept in case one
    /// is set again.
    pub(crate) fn calls(&self, context: &Context) -> Vec<HookCall> {
        if context.settings.post_delivery().is_none() {
            return Vec::new();
        }
        self.pending
            .values()
            .map(|pending| pending.call.clone())
            .collect()
    }

    pub(crate) fn fault(&self, context: &Context) -> Option<&Fault> {
        context.settings.post_delivery()?;
        self.fault.as_ref()
    }

    /// Makes every failed call due now, since a reload may have mended the command.
    pub(crate) fn retry_now(&mut self, now: Moment) {
        let retries = std::mem::take(&mut self.retries);
        self.retries = retries.into_iter().map(|(_, id)| (now, id)).collect();
        self.failures = 0;
        self.resting_until = now;
    }

    fn next_untried(&self) -> Option<Moment> {
        Some(self.untried.front()?.0)
    }

    fn next_retry(&self) -> Option<Moment> {
        Some(self.retries.first()?.0.max(self.resting_until))
    }

    pub(crate) fn next_deadline(&self, context: &Context) -> Option<Moment> {
        if self.running.is_some() || context.settings.post_delivery().is_none() {
            return None;
        }
        earliest([self.next_untried(), self.next_retry()])
    }

    pub(crate) fn advance(&mut self, context: &mut Context) {
        let due = self.next_deadline(context);
        if due.is_none_or(|due| due > context.now.moment) {
            return;
        }
        let next = if due == self.next_untried() {
            self.untried.pop_front()
        } else {
            self.retries.pop_first()
        };
        if let Some((_, id)) = next
            && let Some(pending) = self.pending.get(&id)
        {
            context.act(Action::HookCall(
                id.clone(),
                pending.call.clone(),
                context.settings.clone(),
            ));
            self.running = Some(id);
        }
    }

    pub(crate) fn on_called(&mut self, outcome: CallOutcome, context: &mut Context) {
        let Some((id, pending)) = self
            .running
            .take()
            .and_then(|id| self.pending.remove_entry(&id))
        else {
            return;
        };
        match outcome {
            CallOutcome::Succeeded => self.forget(id, context),
            CallOutcome::FileGone => {
                context.log(LogEntry::Ship(
                    pending.call.ship,
                    ShipLogEntry::LeftBeforeCall(pending.call.name),
                ));
                self.forget(id, context);
            }
            CallOutcome::Failed(error) => self.postpone(id, pending, &error, context),
        }
    }

    fn forget(&mut self, id: CallId, context: &mut Context) {
        context.act(Action::ForgetCall(id));
        self.failures = 0;
        self.resting_until = context.now.moment;
        if self.retries.is_empty() {
            self.fault = None;
        }
    }

    fn postpone(
        &mut self,
        id: CallId,
        mut pending: PendingCall,
        error: &str,
        context: &mut Context,
    ) {
        let now = context.now.moment;
        let fault = format!("the post-delivery command failed: {error}");
        let is_new = self.repeats.record(&fault, now);
        if is_new {
            let note = ShipLogEntry::CallFailed(pending.call.name.clone(), fault.clone());
            context.log(LogEntry::Ship(pending.call.ship.clone(), note));
        }
        self.fault = Some(Fault::new(fault, context.now));
        self.resting_until = now + doubling(FIRST_REST, self.failures, LONGEST_REST);
        self.failures = self.failures.saturating_add(1);
        let due = now + doubling(FIRST_RETRY, pending.failures, LONGEST_RETRY);
        self.retries.insert((due, id.clone()));
        pending.failures = pending.failures.saturating_add(1);
        self.pending.insert(id, pending);
    }
}
