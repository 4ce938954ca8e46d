//! What a ship has last said of itself, and what that means for its status ashore.

use serde::{Deserialize, Serialize};
use uflink_protocol::PeerName;
use uflink_protocol::messages::report::{
    CloseReason, Load, Months, Report, ReportedAlarm, Setup, SourceLoad,
};
use uflink_protocol::time::{seconds_since, wall_text};

use crate::service::settings::units::rough_duration;
use crate::service::status::alarm::AlarmKind;
use crate::service::status::daemon_status::{LinkState, PeerStatus};
use crate::service::status::limit_status::LimitStatus;
use crate::service::status::ship_status::Aboard;

const DAY_SECONDS: i64 = 86_400;
/// A ship whose budget was spent is expected back this many seconds after midnight.
const BACK_AFTER_MIDNIGHT: i64 = 900;
/// An alarm's message may hold a count or a time, so one that is older than this is shown with its
/// age.
const FRESH_SECONDS: u64 = 120;

/// Times are in seconds since 1970, since this outlasts a restart.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct LastReport {
    setup: Option<Setup>,
    load: Option<Load>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sources: Vec<SourceLoad>,
    #[serde(default)]
    months: Months,
    #[serde(rename = "troubles")]
    alarms: Vec<ReportedAlarm>,
    troubles_said: i64,
    /// The last report's path, and its time.
    last: Option<(PeerName, i64)>,
    /// Why the ship last hung up, and when. It is forgotten when the ship is heard again.
    #[serde(rename = "farewell")]
    close_reason: Option<(CloseReason, i64)>,
}

impl LastReport {
    /// Returns the alarms of a kind that the ship did not have before.
    pub(crate) fn on_report(
        &mut self,
        report: &Report,
        path: &PeerName,
        now: i64,
    ) -> Vec<ReportedAlarm> {
        self.last = Some((path.clone(), now));
        if report.setup.is_some() {
            self.setup.clone_from(&report.setup);
        }
        // A report that has the setup also lists any sources.
        if report.setup.is_some() || report.sources.is_some() {
            self.sources = report.sources.clone().unwrap_or_default();
        }
        if report.load.is_some() {
            self.load = report.load;
            self.months = report.months.unwrap_or_default();
        }
        let Some(alarms) = &report.alarms else {
            return Vec::new();
        };
        let mut new = alarms.clone();
        new.retain(|reported_alarm| {
            self.alarms
                .iter()
                .all(|old| old.kind != reported_alarm.kind)
        });
        self.alarms.clone_from(alarms);
        self.troubles_said = now;
        new
    }

    pub(super) fn hear_close_reason(&mut self, close_reason: CloseReason, now: i64) {
        self.close_reason = Some((close_reason, now));
    }

    /// Returns whether there was one.
    pub(super) fn forget_close_reason(&mut self) -> bool {
        self.close_reason.take().is_some()
    }

    /// The state of a link that has no connection, by what the ship said when it hung up.
    pub(crate) fn link(&self, now: i64) -> LinkState {
        match self.close_reason {
            None | Some((CloseReason::Stopping, _)) => LinkState::Down,
            Some((CloseReason::Idle, _)) => LinkState::Idle,
            Some((CloseReason::Paused, _)) => LinkState::Paused,
            Some((CloseReason::BudgetSpent | CloseReason::PathBudgetSpent, said)) => {
                let midnight = said - said.rem_euclid(DAY_SECONDS) + DAY_SECONDS;
                if now < midnight + BACK_AFTER_MIDNIGHT {
                    LinkState::BudgetSpent
                } else {
                    LinkState::Down
                }
            }
        }
    }

    pub(crate) fn says_queue_is_empty(&self) -> bool {
        self.load.is_some_and(|load| load.queue_files == 0)
    }

    /// Whether the link will later count as down even if nothing happens, because the ship is
    /// overdue.
    pub(crate) fn may_lapse(&self, now: i64) -> bool {
        self.link(now) == LinkState::BudgetSpent
    }

    /// The ship's own alarms, and the one that its reason for hanging up gives while the link is in
    /// this state.
    pub(crate) fn alarms(&self, link: LinkState, now: i64) -> Vec<(AlarmKind, String)> {
        let age = seconds_since(self.troubles_said, now);
        let mut alarms = Vec::new();
        for reported_alarm in &self.alarms {
            let message = if age < FRESH_SECONDS {
                format!("aboard: {}", reported_alarm.message)
            } else {
                format!(
                    "aboard, {} ago: {}",
                    rough_duration(age),
                    reported_alarm.message
                )
            };
            alarms.push((AlarmKind::named(&reported_alarm.kind.to_string()), message));
        }

        let since = wall_text(self.close_reason.map_or(now, |(_, said)| said));
        let has_named_the_path = alarms
            .iter()
            .any(|(kind, _)| *kind == AlarmKind::BudgetSpent);
        match link {
            LinkState::Paused => alarms.push((
                AlarmKind::Paused,
                format!("the ship is paused, since {since}; only `uflink resume` aboard ends that"),
            )),
            LinkState::BudgetSpent if !has_named_the_path => alarms.push((
                AlarmKind::BudgetSpent,
                format!("the ship's budget for today is spent, since {since}; it sends again at midnight UTC"),
            )),
            _ => {}
        }
        alarms
    }

    pub(crate) fn report(&self, ship: &mut PeerStatus, now: i64) {
        let (Some(setup), Some(load), Some((path, said))) = (&self.setup, self.load, &self.last)
        else {
            return;
        };
        ship.files_waiting = Some(load.queue_files);
        ship.queue_files = Some(load.queue_files);
        ship.queue_bytes = Some(load.queue_bytes);
        ship.aboard = Some(Aboard {
            version: setup.version.to_string(),
            mode: setup.mode.to_string(),
            path: path.to_string(),
            limits: LimitStatus::new(load.budget, self.months.ship),
            drops: load.drops,
            report_age_seconds: seconds_since(*said, now),
        });

        if load.path_budget.is_some() {
            ship.path_named(path.as_str()).limits =
                LimitStatus::new(load.path_budget, self.months.path);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ship_that_is_not_back_after_its_budget_is_renewed_is_down() {
        let mut last_report = LastReport::default();

        last_report.hear_close_reason(CloseReason::BudgetSpent, DAY_SECONDS + 3600);

        assert_eq!(last_report.link(2 * DAY_SECONDS), LinkState::BudgetSpent);
        assert_eq!(last_report.link(2 * DAY_SECONDS + 1000), LinkState::Down);
    }
}
