//! Why an item that a shore waits for is not on its way.

use serde::{Deserialize, Serialize};
use strum::Display;

use super::budget_wait::usable_paths;
use super::ranking::QueueState;
use super::selection::Selection;
use super::shore_schedule::Schedule;
use crate::service::status::daemon_status::LinkState;
use crate::ship::encode::pipeline::Pipeline;
use crate::ship::limits::ship_limits::ShipLimits;
use crate::ship::settings::source_settings::Priority;
use crate::ship::ship_view::ShipView;
use crate::ship::spool::items::Item;
use crate::ship::transport::path::Path;
use crate::ship::transport::paths::Paths;

/// The one that is nearest to going is least.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, Display)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum WaitReason {
    #[strum(to_string = "it is being sent")]
    Sending,
    #[strum(to_string = "other files go first")]
    Turn,
    #[strum(to_string = "it is bulk, so everything else goes first")]
    Bulk,
    #[strum(to_string = "it waits for `every`, or for its earlier part")]
    Interval,
    #[strum(to_string = "the budget cannot pay for it yet")]
    Budget,
    #[strum(to_string = "no path that may carry it is up")]
    NoPath,
    #[strum(to_string = "the link is down")]
    LinkDown,
    #[strum(to_string = "sending is paused")]
    Paused,
    #[strum(to_string = "the shore has refused it; the alarm says why")]
    Refused,
    #[strum(to_string = "the spool has no room for it")]
    NoRoom,
}

/// How one shore's link stands just now.
pub(crate) struct Obstacles<'a> {
    link: LinkState,
    /// One for each path that can be used.
    selections: Vec<Selection<'a>>,
    schedule: &'a Schedule,
}

impl<'a> Obstacles<'a> {
    pub(crate) fn new(
        paths: &Paths,
        pipeline: &'a Pipeline,
        schedule: &'a Schedule,
        view: &'a ShipView,
        limits: &ShipLimits,
    ) -> Self {
        let selection =
            |path: &Path| pipeline.selection(schedule, paths.filter(path, limits), view);
        let usable = usable_paths(paths, limits, view.now);
        Self {
            link: if limits.is_paused {
                LinkState::Paused
            } else {
                paths.state(limits, view.now)
            },
            selections: usable.into_iter().map(selection).collect(),
            schedule,
        }
    }

    pub(crate) fn reason_for(&self, item: &Item, state: QueueState) -> WaitReason {
        let mut allowing = self
            .selections
            .iter()
            .filter(|path| path.allows(item))
            .peekable();
        match (self.link, state) {
            (LinkState::Paused, _) => WaitReason::Paused,
            (LinkState::Down, _) => WaitReason::LinkDown,
            (LinkState::BudgetSpent, _) => WaitReason::Budget,
            (_, QueueState::Refused) => WaitReason::Refused,
            (_, QueueState::Sending) => WaitReason::Sending,
            _ if allowing.peek().is_none() => WaitReason::NoPath,
            _ if !allowing.any(|path| path.can_pay_for(item)) => WaitReason::Budget,
            _ if self.schedule.held_back.contains(&item.id) => WaitReason::Interval,
            _ if self.schedule.priority_of(item) == Priority::Bulk => WaitReason::Bulk,
            _ => WaitReason::Turn,
        }
    }
}
