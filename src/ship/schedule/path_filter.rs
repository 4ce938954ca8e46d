//! Which items one path may carry now.

use uflink_protocol::Layer;

use crate::ship::limits::budget_pacing::BudgetHeadroom;
use crate::ship::spool::items::Item;

#[derive(Clone, Copy)]
pub(crate) struct PathFilter {
    pub up_to: Layer,
    /// Whether the mode is progressive, and the shore understands layers.
    pub is_progressive: bool,
    /// Whether the shore runs release 1.0.0, which speaks only version 1 of the protocol.
    pub is_old_shore: bool,
    /// Whether a reduced layer goes even if its exact file does.
    pub always_sends_reduced: bool,
    /// What the budget has room for. It is `None` without a budget, and in the other modes.
    pub headroom: Option<BudgetHeadroom>,
}

impl PathFilter {
    /// For a path that has no limits of its own.
    pub(crate) fn open(is_progressive: bool, is_old_shore: bool) -> Self {
        Self {
            up_to: Layer::Exact,
            is_progressive,
            is_old_shore,
            always_sends_reduced: false,
            headroom: None,
        }
    }

    /// Whether a layer may be left out once a finer one of its volume goes.
    pub(crate) fn may_skip(&self, item: &Item) -> bool {
        !(self.always_sends_reduced && item.layer() == Layer::Reduced)
    }

    /// Whether the item's layer may go by this path, whatever it costs.
    pub(crate) fn allows(&self, item: &Item) -> bool {
        let is_of_use = if self.is_old_shore {
            !item.needs_protocol_2()
        } else {
            self.is_progressive || !item.layer().is_coarse()
        };
        is_of_use && item.layer() <= self.up_to
    }
}
