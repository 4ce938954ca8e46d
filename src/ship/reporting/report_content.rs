//! The part of the ship's status that concerns one shore.

use std::collections::BTreeSet;
use std::sync::Arc;

use uflink_protocol::PeerName;
use uflink_protocol::messages::report::{
    Load, MOST_ALARMS, Months, ReportedAlarm, Setup, SourceLoad,
};

use super::reporter::Facts;
use crate::service::status::alarm::{Alarm, AlarmKind};
use crate::service::status::daemon_status::Status;
use crate::ship::limits::limit::Limit;
use crate::ship::limits::ship_limits::ShipLimits;
use crate::ship::schedule::shore_schedule::Schedule;
use crate::ship::settings::ship_settings::ShipSettings;
use crate::ship::ship_view::ShipView;
use crate::ship::spool::items::Item;

pub(crate) fn facts(
    shore: &PeerName,
    schedule: &Schedule,
    path_limit: &Limit,
    status: &Status,
    view: &ShipView,
    limits: &ShipLimits,
) -> Facts {
    let items = view.spool.items();
    let queue = items.filter(|item| schedule.is_pending(item.id));
    let files: BTreeSet<_> = queue.clone().map(|item| item.sequence()).collect();
    let alarms = status.alarms.iter().filter(|alarm| concerns(alarm, shore));
    Facts {
        setup: Setup {
            version: status.version.clone().into(),
            mode: view.settings.top_level().mode.to_string().into(),
        },
        load: Load {
            queue_files: files.len() as u64,
            queue_bytes: queue.clone().map(|item| item.stored_bytes).sum(),
            drops: status.drops,
            budget: limits.limit.spending(),
            path_budget: path_limit.spending(),
        },
        months: Months {
            ship: limits.limit.month_spending(),
            path: path_limit.month_spending(),
        },
        sources: source_loads(&Vec::from_iter(queue), &view.settings),
        alarms: alarms.take(MOST_ALARMS).map(reported_alarm).collect(),
    }
}

/// One for each named source. A volume's layers count as one file, and so do a log's pieces.
pub(crate) fn source_loads(queue: &[&Arc<Item>], settings: &ShipSettings) -> Vec<SourceLoad> {
    let load_of = |name: &PeerName| {
        let own = queue.iter().filter(|item| item.source() == Some(name));
        let files = BTreeSet::from_iter(own.clone().map(|item| item.sequence()));
        SourceLoad {
            name: name.clone(),
            queue_files: files.len() as u64,
            queue_bytes: own.map(|item| item.stored_bytes).sum(),
        }
    };
    settings
        .sources()
        .filter_map(|it| it.name)
        .map(load_of)
        .collect()
}

/// A shore is not told of other shores, nor of what it sees for itself or hears when the ship hangs
/// up.
fn concerns(alarm: &Alarm, shore: &PeerName) -> bool {
    use AlarmKind::{BudgetSpent, Duplicate, LinkDown, Paused, Storage};
    match &alarm.peer {
        None => !matches!(alarm.kind, Paused | BudgetSpent),
        Some(peer) => {
            peer == shore.as_str() && !matches!(alarm.kind, LinkDown | Storage | Duplicate)
        }
    }
}

fn reported_alarm(alarm: &Alarm) -> ReportedAlarm {
    ReportedAlarm {
        kind: alarm.kind.to_string().into(),
        message: alarm.message.clone().into(),
    }
}
