//! Which items one path may carry now.

use uflink_protocol::{Layer, PeerName};

use crate::ship::limits::budget_pacing::BudgetHeadroom;
use crate::ship::limits::bulk_room::BulkRoom;
use crate::ship::settings::source_settings::Priority;
use crate::ship::spool::items::Item;

#[derive(Clone)]
pub(crate) struct PathFilter {
    /// `None` stands for any path.
    pub name: Option<PeerName>,
    pub up_to: Layer,
    /// Whether any source is progressive, and the shore understands layers.
    pub is_progressive: bool,
    /// Whether the shore runs release 1.0.0, which speaks only version 1 of the protocol.
    pub is_old_shore: bool,
    /// Whether a reduced layer goes even if its exact file does.
    pub always_sends_reduced: bool,
    /// What the budget has room for. It is `None` without a budget, and in the other modes.
    pub headroom: Option<BudgetHeadroom>,
    /// What the budget has left for bulk files. It is `None` without a budget.
    pub bulk_room: Option<BulkRoom>,
    /// Items of this priority and below are left to a preferred path, which is up.
    pub leaves: Option<Priority>,
}

impl PathFilter {
    /// For a path that has no limits of its own.
    pub(crate) fn open(is_progressive: bool, is_old_shore: bool) -> Self {
        Self {
            name: None,
            up_to: Layer::Exact,
            is_progressive,
            is_old_shore,
            always_sends_reduced: false,
            headroom: None,
            bulk_room: None,
            leaves: None,
        }
    }

    /// Whether a layer may be left out once a finer one of its volume goes.
    pub(crate) fn may_skip(&self, item: &Item) -> bool {
        item.layer() != Layer::Reduced || !(self.always_sends_reduced || item.goes_whole)
    }

    /// Whether the item may go by this path, whatever it costs.
    pub(crate) fn allows(&self, item: &Item) -> bool {
        let is_of_use = if self.is_old_shore {
            !item.needs_protocol_2()
        } else {
            self.is_progressive || !item.layer().is_coarse()
        };
        let is_left = self
            .leaves
            .is_some_and(|priority| item.priority() >= priority);
        is_of_use && !is_left && self.admits(item)
    }

    fn admits(&self, item: &Item) -> bool {
        let source = item.label.source.as_ref();
        match (source.and_then(|it| it.paths.as_ref()), &self.name) {
            (Some(paths), Some(own)) => paths.contains(own),
            _ => item.priority() == Priority::Urgent || item.layer() <= self.up_to,
        }
    }
}
