//! What waits for a budget that is spread over the day, and until when.

use std::collections::BTreeSet;
use std::time::Duration;

use uflink_protocol::Layer;
use uflink_protocol::time::{Time, wall_text};

use super::selection::Selection;
use super::shore_schedule::Schedule;
use crate::service::status::daemon_status::{BudgetWait, PathState};
use crate::ship::encode::pipeline::Pipeline;
use crate::ship::limits::ship_limits::ShipLimits;
use crate::ship::settings::source_settings::Priority;
use crate::ship::ship_view::ShipView;
use crate::ship::spool::items::Item;
use crate::ship::transport::path::Path;
use crate::ship::transport::paths::Paths;

pub(crate) struct Waits {
    /// The wait of all the items that the budget holds back.
    pub all: Option<BudgetWait>,
    /// The wait of only those files of which nothing is ashore meanwhile.
    pub unseen: Option<BudgetWait>,
}

pub(crate) fn find(
    paths: &Paths,
    pipeline: &Pipeline,
    schedule: &Schedule,
    view: &ShipView,
    limits: &ShipLimits,
) -> Waits {
    // What waits for a path that is down or paused has an alarm already.
    let usable = usable_paths(paths, limits, view.now);
    let selection_after = |path: &Path, time| {
        let mut filter = paths.filter(path, limits);
        filter.headroom = filter
            .headroom
            .and(path.limits.headroom_after(time, limits));
        pipeline.selection(schedule, filter, view)
    };
    let selections_after =
        |time| Vec::from_iter(usable.iter().map(|path| selection_after(path, time)));
    let can_go = |item: &Item, selections: &[Selection]| {
        selections
            .iter()
            .any(|path| path.allows(item) && path.can_pay_for(item))
    };

    let now = selections_after(Duration::ZERO);
    let mut waiting = schedule.ready(&view.spool, &[], view.now.moment);
    // A bulk file is meant to wait.
    waiting.retain(|item| schedule.priority_of(item) != Priority::Bulk);
    waiting.retain(|item| now.iter().any(|path| path.allows(item)) && !can_go(item, &now));

    let describe = |items: &[&Item]| {
        let first = items
            .iter()
            .min_by_key(|item| (item.is_layer().then(|| item.layer()), item.stored_bytes))?;
        let can_go_after = |time| can_go(first, &selections_after(time));
        let seconds = first_second(limits.limit.budget.time_left(), can_go_after);
        let files = BTreeSet::from_iter(items.iter().map(|item| item.sequence()));
        Some(BudgetWait {
            files: files.len() as u64,
            until: wall_text(view.now.wall.saturating_add_unsigned(seconds)),
        })
    };
    let all = describe(&waiting);
    waiting.retain(|item| !item.is_layer() || item.layer() == Layer::Glance);
    Waits {
        all,
        unseen: describe(&waiting),
    }
}

/// Those that are up, or would connect if they had something to carry.
pub(super) fn usable_paths<'a>(paths: &'a Paths, limits: &ShipLimits, now: Time) -> Vec<&'a Path> {
    let is_usable = |path: &&Path| {
        matches!(path.state(limits, now), PathState::Up | PathState::Idle)
            || path.is_standing_by(limits)
    };
    paths.iter().filter(is_usable).collect()
}

/// Finds the first second at which a condition holds, given that it then goes on holding. Returns
/// `last` if there is none.
fn first_second(last: Duration, holds_after: impl Fn(Duration) -> bool) -> u64 {
    let (mut too_soon, mut soon_enough) = (0, last.as_secs());
    while too_soon + 1 < soon_enough {
        let middle = u64::midpoint(too_soon, soon_enough);
        if holds_after(Duration::from_secs(middle)) {
            soon_enough = middle;
        } else {
            too_soon = middle;
        }
    }
    soon_enough
}
