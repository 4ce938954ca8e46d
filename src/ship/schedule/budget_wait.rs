//! What waits for a budget that is spread over the day, and until when.

use std::collections::BTreeSet;
use std::time::Duration;

use uflink_protocol::Layer;
use uflink_protocol::time::wall_text;

use super::selection::Selection;
use super::shore_schedule::Schedule;
use crate::service::status::daemon_status::{BudgetWait, PathState};
use crate::ship::context::Context;
use crate::ship::spool::items::Item;
use crate::ship::transport::path::Path;
use crate::ship::transport::paths::Paths;

pub(crate) struct Waits {
    /// For every item that waits.
    pub all: Option<BudgetWait>,
    /// For the files of which nothing is ashore meanwhile.
    pub unseen: Option<BudgetWait>,
}

pub(crate) fn find(
    paths: &Paths,
    selection: &Selection,
    schedule: &Schedule,
    context: &Context,
) -> Waits {
    // What waits for one of the others has an alarm already.
    let is_usable = |path: &&Path| {
        matches!(path.state(context), PathState::Up | PathState::Idle)
            || path.is_standing_by(context)
    };
    let usable: Vec<&Path> = paths.iter().filter(is_usable).collect();
    let ladder_after = |path: &Path, time| {
        let mut filter = paths.filter(path, context);
        filter.headroom = filter
            .headroom
            .and(path.limits.headroom_after(time, context));
        (filter, selection.ladder(schedule, filter))
    };
    let ladders_after = |time| Vec::from_iter(usable.iter().map(|path| ladder_after(path, time)));

    let now = ladders_after(Duration::ZERO);
    let mut waiting = schedule.ready(&context.spool, &[], context.now.moment);
    waiting.retain(|item| {
        let mut covering = now
            .iter()
            .filter(|(filter, _)| filter.allows(item))
            .peekable();
        covering.peek().is_some() && covering.all(|(_, ladder)| !ladder.can_pay_for(item))
    });

    let describe = |items: &[&Item]| {
        let first = items
            .iter()
            .min_by_key(|item| (item.is_layer().then(|| item.layer()), item.stored_bytes))?;
        let can_go_after = |time| {
            let mut ladders = ladders_after(time).into_iter();
            ladders.any(|(filter, ladder)| filter.allows(first) && ladder.can_pay_for(first))
        };
        let seconds = first_second(context.allowance.budget.time_left(), can_go_after);
        let files = BTreeSet::from_iter(items.iter().map(|item| item.sequence()));
        Some(BudgetWait {
            files: files.len() as u64,
            until: wall_text(context.now.wall.saturating_add_unsigned(seconds)),
        })
    };
    let all = describe(&waiting);
    waiting.retain(|item| !item.is_layer() || item.layer() == Layer::Glance);
    Waits {
        all,
        unseen: describe(&waiting),
    }
}

/// The first second at which something holds that then goes on holding, or else the `last`.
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
