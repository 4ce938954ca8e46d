//! Which version of a changing file is to go next to one shore, and which are needless.
//!
//! One version of a name is under way at a time, so that they are published in order. It is finished
//! even if a newer one comes, or a file that changes faster than it crosses would never arrive.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use uflink_protocol::messages::{Placement, Sequence};
use uflink_protocol::time::Moment;
use uflink_protocol::{FileId, FileName};

use super::shore_schedule::Schedule;
use crate::ship::ship_view::ShipView;
use crate::ship::spool::items::Item;

/// Tells the versions of one name apart, and is greater for a newer one.
type Age = (Sequence, u64);

fn age_of(item: &Item) -> Age {
    let length = if item.is_log() {
        item.label.file.length
    } else {
        0
    };
    (item.sequence(), length)
}

/// The wait that `every` sets after a name has been sent.
struct Rest {
    until: Moment,
    /// What was waiting then goes with it.
    released: Age,
}

#[derive(Default)]
pub(crate) struct Versions {
    rests: BTreeMap<FileName, Rest>,
}

impl Versions {
    /// All that has come during an outage goes at once.
    pub(crate) fn on_reconnected(&mut self) {
        self.rests.clear();
    }

    pub(crate) fn next_deadline(&self, now: Moment) -> Option<Moment> {
        let ends = self.rests.values().map(|rest| rest.until);
        ends.filter(|&until| until > now).min()
    }

    /// Has the schedule skip what is superseded, and hold back what has yet to have its turn.
    /// Returns whether it has skipped any.
    pub(crate) fn review(
        &mut self,
        schedule: &mut Schedule,
        under_way: &BTreeSet<FileId>,
        takes_pieces: bool,
        view: &ShipView,
    ) -> bool {
        let mut by_name: BTreeMap<&FileName, Vec<&Item>> = BTreeMap::new();
        for item in view.spool.items() {
            if item.label.file.placement != Placement::Keep {
                by_name.entry(&item.label.file.name).or_default().push(item);
            }
        }
        let mut has_skipped = false;
        for versions in by_name.values_mut() {
            for item in superseded(versions) {
                let is_kept = under_way.contains(&item.id)
                    || schedule.promoted.include(item.id)
                    || (schedule.is_live(item) && schedule.plans.started(item.id).is_some());
                if !is_kept && schedule.is_due(item.id) {
                    schedule.skip(item.id);
                    has_skipped = true;
                }
            }
            versions.retain(|item| schedule.is_pending(item.id));
        }
        let pieces = Vec::from_iter(by_name.values().flatten().copied().filter(|it| it.is_log()));
        if !takes_pieces {
            schedule
                .whole_logs
                .extend(pieces.iter().map(|piece| piece.sequence()));
        }
        let logs = BTreeSet::from_iter(pieces.iter().map(|piece| piece.sequence()));
        schedule.whole_logs.retain(|log| logs.contains(log));

        let now = view.now.moment;
        self.rests
            .retain(|name, rest| now < rest.until || by_name.contains_key(name));
        let mut held_back = BTreeSet::new();
        for (&name, versions) in &by_name {
            let mut next = next_versions(versions, schedule, under_way);
            next.retain(|item| !waits_for_other_log(item, &pieces, schedule));
            if next.iter().any(|item| under_way.contains(&item.id)) {
                let every = view.settings.source_of(name).time_between_changes();
                self.rest(name, &next, versions, now + every);
            } else if let Some(rest) = self.rests.get(name).filter(|rest| now < rest.until) {
                next.retain(|item| {
                    age_of(item) <= rest.released || schedule.promoted.include(item.id)
                });
            }
            let others = versions
                .iter()
                .filter(|item| next.iter().all(|it| it.id != item.id));
            held_back.extend(others.map(|item| item.id));
        }
        schedule.held_back = held_back;
        has_skipped
    }

    fn rest(&mut self, name: &FileName, going: &[&Item], waiting: &[&Item], until: Moment) {
        let newest = |items: &[&Item]| {
            items
                .iter()
                .map(|item| age_of(item))
                .max()
                .unwrap_or_default()
        };
        let released = match self.rests.get(name) {
            Some(rest) if newest(going) <= rest.released => rest.released,
            _ => newest(waiting),
        };
        self.rests.insert(name.clone(), Rest { until, released });
    }
}

/// Of one name's items: the files that a newer one replaces, and the pieces that another takes in.
fn superseded<'a>(versions: &[&'a Item]) -> Vec<&'a Item> {
    let (mut pieces, mut files): (Vec<&Item>, Vec<&Item>) =
        versions.iter().partition(|it| it.is_log());
    let newest = files.iter().map(|file| file.sequence()).max();
    files.retain(|file| Some(file.sequence()) < newest);

    pieces.retain(|piece| !piece.label.is_on_request);
    pieces.sort_by_key(|piece| (Reverse(age_of(piece)), piece.label.file.offset()));
    let mut covered_from = BTreeMap::new();
    pieces.retain(|piece| {
        let offset = piece.label.file.offset();
        let start = covered_from.entry(piece.sequence()).or_insert(u64::MAX);
        std::mem::replace(start, offset.min(*start)) <= offset
    });
    [files, pieces].concat()
}

/// Of one name's waiting items, those that may go now: one piece of a log, or one file of each layer.
fn next_versions<'a>(
    waiting: &[&'a Item],
    schedule: &Schedule,
    under_way: &BTreeSet<FileId>,
) -> Vec<&'a Item> {
    let mut by_layer: BTreeMap<_, Vec<&Item>> = BTreeMap::new();
    for &item in waiting {
        by_layer.entry(item.layer()).or_default().push(item);
    }
    let order = |item: &&Item| {
        let file = &item.label.file;
        // Each whole log has all the pieces before it, so only the longest need go.
        let is_whole = schedule.whole_logs.contains(&file.sequence);
        let is_unstarted = is_whole
            && schedule
                .plans
                .started(item.id)
                .is_none_or(|it| !it.is_whole_log);
        let place = if is_whole {
            (0, u64::MAX - file.length)
        } else {
            (file.offset(), file.length)
        };
        (
            !under_way.contains(&item.id),
            file.sequence,
            is_unstarted,
            place,
        )
    };
    by_layer
        .into_values()
        .filter_map(|items| items.into_iter().min_by_key(order))
        .collect()
}

/// A renamed log builds on what was taken under its old name, which has to be ashore first.
fn waits_for_other_log(item: &Item, pieces: &[&Item], schedule: &Schedule) -> bool {
    let Some(place) = item.label.file.log_place() else {
        return false;
    };
    let is_needed =
        |piece: &&Item| piece.sequence() == place.log && piece.label.file.offset() < place.offset;
    place.log != item.sequence()
        && !schedule.whole_logs.contains(&item.sequence())
        && pieces.iter().any(is_needed)
}
