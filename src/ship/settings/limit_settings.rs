//! The rate and the budgets, which the ship and each of its paths have alike.

use super::rate_schedule::RateSchedule;
use crate::service::settings::units::Size;
use crate::ship::limits::billing_month::BillingDay;

#[derive(Clone, Default)]
pub(crate) struct LimitSettings {
    pub rate: RateSchedule,
    pub daily_budget: Option<Size>,
    pub monthly_budget: Option<Size>,
    pub billing_day: BillingDay,
}
