//! What may be sent on one path: its own rate and budget, inside the ship's.

use std::time::Duration;

use uflink_protocol::PeerName;
use uflink_protocol::messages::report::Spending;
use uflink_protocol::time::Moment;

use super::budget::{Budget, DailyCount, PATH_BUDGETS_FILE, path_key};
use super::budget_pacing::BudgetHeadroom;
use super::ship_limits::{Allowance, LEAST_USEFUL_BYTES, StopReason};
use crate::service::settings::units::{Rate, Size};
use crate::ship::action::{Action, StateFile};
use crate::ship::context::Context;
use crate::ship::settings::path_settings::Route;

/// Headers and retransmissions are charged once they are known. Room is left for this share.
const OVERHEAD_SHARE: u64 = 8;

pub(crate) struct PathLimits {
    /// Its key in `PathDays`.
    key: String,
    rate: Option<Rate>,
    daily_budget: Option<Size>,
    own: Allowance,
}

impl PathLimits {
    pub(crate) fn new(shore: &PeerName, route: &Route, context: &Context) -> Self {
        let key = path_key(shore, route.name());
        let stored = context.path_days.get(&key).cloned();
        Self {
            key,
            rate: route.rate,
            daily_budget: route.daily_budget,
            own: Allowance::new(Budget::new(stored, context.boot.clone(), context.now)),
        }
    }

    pub(crate) fn follow(&mut self, route: &Route) {
        self.rate = route.rate;
        self.daily_budget = route.daily_budget;
    }

    pub(crate) fn advance_to(&mut self, context: &Context) {
        self.own.budget.advance_to(context.now);
        let spread = self
            .daily_budget
            .filter(|_| context.settings.is_progressive());
        self.own.budget.spread(spread);
    }

    pub(crate) fn midnight(&self) -> Moment {
        self.own.budget.midnight()
    }

    pub(crate) fn spent(&self) -> u64 {
        self.own.budget.spent()
    }

    pub(crate) fn has_budget(&self, context: &Context) -> bool {
        self.daily_budget.is_some() || context.settings.daily_budget.is_some()
    }

    /// What the budgets have room for, if they are spread over the day. `None` if there is none.
    pub(crate) fn headroom(&self, context: &Context) -> Option<BudgetHeadroom> {
        self.headroom_after(Duration::ZERO, context)
    }

    pub(crate) fn headroom_after(
        &self,
        time: Duration,
        context: &Context,
    ) -> Option<BudgetHeadroom> {
        let settings = &context.settings;
        let headroom = |budget, size, sharers| {
            BudgetHeadroom::of(budget, size, context.volume_interval, sharers, time)
        };
        let own = self
            .daily_budget
            .map(|size| headroom(&self.own.budget, size, 1));
        let shared = settings
            .daily_budget
            .map(|size| headroom(&context.allowance.budget, size, settings.shores().count()));
        own.into_iter().chain(shared).reduce(BudgetHeadroom::and)
    }

    pub(crate) fn is_own_budget_spent(&self) -> bool {
        self.own.left(self.daily_budget) < LEAST_USEFUL_BYTES
    }

    pub(crate) fn why_spent(&self) -> String {
        self.own.budget.why_spent(PATH_BUDGETS_FILE)
    }

    pub(crate) fn stop_reason(&self, context: &Context) -> Option<StopReason> {
        match context.stop_reason() {
            None if self.is_own_budget_spent() => Some(StopReason::BudgetSpent),
            stop_reason => stop_reason,
        }
    }

    /// Whether another chunk may follow the bytes that are in flight.
    pub(crate) fn can_afford_chunk(&self, in_flight: usize, context: &Context) -> bool {
        self.can_afford(
            LEAST_USEFUL_BYTES + in_flight as u64 / OVERHEAD_SHARE,
            context,
        )
    }

    pub(crate) fn can_afford(&self, bytes: u64, context: &Context) -> bool {
        let for_path = self.own.left(self.daily_budget);
        let for_ship = context.allowance.left(context.settings.daily_budget);
        !context.is_paused && for_path.min(for_ship) >= bytes
    }

    /// `None` if the path has no budget of its own.
    pub(crate) fn spending(&self) -> Option<Spending> {
        Some(Spending {
            today: self.spent(),
            limit: self.daily_budget?.0,
        })
    }

    /// The lower of the two.
    pub(crate) fn rate(&self, context: &Context) -> Option<Rate> {
        let limits = [self.rate, context.settings.rate].into_iter().flatten();
        limits.min_by(|one, other| one.0.total_cmp(&other.0))
    }

    /// When this many bytes may go.
    pub(crate) fn reserve(&mut self, length: usize, context: &mut Context) -> Moment {
        let now = context.now.moment;
        let for_path = self.own.pacer.reserve(length, self.rate, now);
        let for_ship = context
            .allowance
            .pacer
            .reserve(length, context.settings.rate, now);
        for_path.max(for_ship)
    }

    pub(crate) fn spend(&mut self, bytes: u64, context: &mut Context) {
        context.spend(bytes);
        self.advance_to(context);
        let to_save = self.own.budget.spend(bytes, self.daily_budget);
        // With no budget to keep, the count is only for show, and not worth a write.
        if let Some(day) = to_save
            && self.daily_budget.is_some()
        {
            self.save(day, context);
        }
    }

    pub(crate) fn save_exactly(&mut self, context: &mut Context) {
        let day = self.own.budget.save_ahead(0);
        self.save(day, context);
    }

    fn save(&self, day: DailyCount, context: &mut Context) {
        context.path_days.insert(self.key.clone(), day);
        context.out.act(Action::Save(StateFile::PathBudgets(
            context.path_days.clone(),
        )));
    }
}
