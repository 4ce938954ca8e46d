//! What may be sent on one path: its own rate and budget, within the ship's.

use std::time::Duration;

use uflink_protocol::PeerName;
use uflink_protocol::time::{Moment, Time};

use super::budget::{Budget, ByteCount, LEAST_USEFUL_BYTES, path_key};
use super::budget_pacing::BudgetHeadroom;
use super::bulk_room::{BulkRoom, ExpectedNeed};
use super::limit::Limit;
use super::ship_limits::{ShipLimits, StopReason};
use crate::service::settings::units::Rate;
use crate::ship::action::StateFile;
use crate::ship::output::Output;
use crate::ship::settings::path_settings::Route;

/// Headers and retransmissions are charged only once they are known, so a budget keeps one part in
/// this many of the bytes in flight for them.
const OVERHEAD_SHARE: u64 = 8;

pub(crate) struct PathLimits {
    /// The path's key in `path-budgets.json`.
    key: String,
    pub own: Limit,
    /// What is kept from bulk files.
    pub others_need: ExpectedNeed,
}

impl PathLimits {
    pub(crate) fn new(shore: &PeerName, route: &Route, ship: &ShipLimits, now: Time) -> Self {
        let key = path_key(shore, route.name());
        let stored = ship.path_days.get(&key).cloned();
        let mut limits = Self {
            key,
            own: Limit::new(Budget::new(stored, ship.boot.clone(), now)),
            others_need: ExpectedNeed::default(),
        };
        limits.follow(route, now);
        limits
    }

    pub(crate) fn follow(&mut self, route: &Route, now: Time) {
        self.own.follow(route.limits(), now);
    }

    pub(crate) fn advance_to(&mut self, ship: &ShipLimits, now: Time) {
        self.own.advance_to(now, ship.is_spread);
    }

    pub(crate) fn has_budget(&self, ship: &ShipLimits) -> bool {
        self.own.allowance.is_some() || ship.limit.allowance.is_some()
    }

    /// What the budgets have room for, if they are spread over the day. It is `None` without one.
    pub(crate) fn headroom(&self, ship: &ShipLimits) -> Option<BudgetHeadroom> {
        self.headroom_after(Duration::ZERO, ship)
    }

    pub(crate) fn headroom_after(
        &self,
        time: Duration,
        ship: &ShipLimits,
    ) -> Option<BudgetHeadroom> {
        let headroom = |limit: &Limit, sharers| {
            let size = limit.allowance?;
            Some(BudgetHeadroom::of(
                &limit.budget,
                size,
                ship.volume_interval,
                sharers,
                time,
            ))
        };
        let both = [headroom(&self.own, 1), headroom(&ship.limit, ship.shores)];
        both.into_iter().flatten().reduce(BudgetHeadroom::and)
    }

    /// `None` without a budget.
    pub(crate) fn bulk_room(&self, ship: &ShipLimits) -> Option<BulkRoom> {
        let room = |limit, sharers| BulkRoom::of(limit, self.others_need, sharers, ship.is_spread);
        let both = [room(&self.own, 1), room(&ship.limit, ship.shores)];
        both.into_iter().flatten().reduce(BulkRoom::and)
    }

    pub(crate) fn stop_reason(&self, ship: &ShipLimits) -> Option<StopReason> {
        match ship.stop_reason() {
            None if self.own.is_spent() => Some(StopReason::BudgetSpent),
            reason => reason,
        }
    }

    /// Whether another chunk may follow the bytes that are in flight.
    pub(crate) fn can_afford_chunk(&self, in_flight: usize, ship: &ShipLimits) -> bool {
        self.can_afford(LEAST_USEFUL_BYTES + in_flight as u64 / OVERHEAD_SHARE, ship)
    }

    pub(crate) fn can_afford(&self, bytes: u64, ship: &ShipLimits) -> bool {
        !ship.is_paused && self.own.left().min(ship.limit.left()) >= bytes
    }

    /// The lower of the path's rate and the ship's.
    pub(crate) fn rate(&self, ship: &ShipLimits) -> Option<Rate> {
        let rates = [self.own.rate, ship.limit.rate].into_iter().flatten();
        rates.min_by(|one, other| one.0.total_cmp(&other.0))
    }

    /// Returns when this many bytes may go.
    pub(crate) fn reserve(&mut self, length: usize, ship: &mut ShipLimits, now: Time) -> Moment {
        let for_path = self.own.reserve(length, now.moment);
        let for_ship = ship.limit.reserve(length, now.moment);
        for_path.max(for_ship)
    }

    pub(crate) fn spend(&mut self, bytes: u64, ship: &mut ShipLimits, now: Time, out: &mut Output) {
        if let Some(day) = ship.limit.budget.spend(bytes, ship.limit.allowance) {
            out.save(StateFile::Budget(day));
        }
        self.advance_to(ship, now);
        let to_save = self.own.budget.spend(bytes, self.own.allowance);
        // With no budget to keep, the count is only for show, and is not worth a write.
        if let Some(day) = to_save
            && self.own.allowance.is_some()
        {
            self.save(day, ship, out);
        }
    }

    pub(crate) fn save_exactly(&mut self, ship: &mut ShipLimits, out: &mut Output) {
        let day = self.own.budget.save_ahead(0);
        self.save(day, ship, out);
    }

    fn save(&self, day: ByteCount, ship: &mut ShipLimits, out: &mut Output) {
        ship.path_days.insert(self.key.clone(), day);
        out.save(StateFile::PathBudgets(ship.path_days.clone()));
    }
}
