//! What the ship, or one of its paths, has spent of its budgets.

use serde::{Deserialize, Serialize};
use uflink_protocol::messages::report::{MonthSpending, Spending};
use uflink_protocol::time::wall_text;

use crate::service::settings::units::{Rate, Size};

/// Ashore, there are figures only where the ship has a budget.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct LimitStatus {
    /// IP bytes in both directions, this UTC day.
    pub bytes_today: Option<u64>,
    /// What may be spent today, by the daily budget and by today's share of the monthly one.
    pub daily_budget_bytes: Option<u64>,
    pub month: Option<MonthStatus>,
    /// Aboard: the `rate` at this time of day.
    pub rate_bits_per_second: Option<u64>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct MonthStatus {
    pub spent_bytes: u64,
    pub budget_bytes: u64,
    /// What will have been spent by the month's end.
    pub forecast_bytes: u64,
    /// When the month ends, like `2027-02-01T00:00:00Z`.
    pub renewal: String,
}

impl LimitStatus {
    pub(crate) fn new(today: Option<Spending>, month: Option<MonthSpending>) -> Self {
        Self {
            bytes_today: today.map(|today| today.today),
            daily_budget_bytes: today.map(|today| today.limit),
            month: month.map(|month| MonthStatus {
                spent_bytes: month.spent,
                budget_bytes: month.limit,
                forecast_bytes: month.forecast,
                renewal: wall_text(month.renewal),
            }),
            rate_bits_per_second: None,
        }
    }

    /// How much of what may be spent today has been.
    pub(super) fn percent_today(&self) -> Option<u64> {
        let spending = Spending {
            today: self.bytes_today?,
            limit: self.daily_budget_bytes?,
        };
        Some(spending.percent())
    }

    fn today(&self) -> Option<String> {
        let today = Size(self.bytes_today?);
        Some(match self.daily_budget_bytes {
            Some(budget) => format!("{today} of {}", Size(budget)),
            None => today.to_string(),
        })
    }

    fn rate(&self) -> Option<Rate> {
        Some(Rate(self.rate_bits_per_second? as f64 / 8.0))
    }

    pub(super) fn facts(&self) -> Vec<(&'static str, String)> {
        let mut facts = Vec::new();
        match (self.today(), self.daily_budget_bytes) {
            (Some(today), Some(_)) => facts.push(("today", today)),
            (Some(today), None) => facts.push(("today", format!("{today}, no budget"))),
            (None, _) => {}
        }
        facts.extend(
            self.month
                .as_ref()
                .map(|it| ("this month", it.describe(""))),
        );
        facts.extend(self.rate().map(|rate| ("rate", format!("{rate} at most"))));
        facts
    }

    /// The same as [`Self::facts`], to follow a path's name and state.
    pub(super) fn clauses(&self) -> Vec<String> {
        let clauses = [
            self.rate().map(|rate| format!("{rate} at most")),
            self.today().map(|today| format!("{today} today")),
            self.month.as_ref().map(|it| it.describe(" this month")),
        ];
        clauses.into_iter().flatten().collect()
    }
}

impl MonthStatus {
    fn describe(&self, period: &str) -> String {
        format!(
            "{} of {}{period}, forecast {} by {}",
            Size(self.spent_bytes),
            Size(self.budget_bytes),
            Size(self.forecast_bytes),
            self.renewal
        )
    }
}
