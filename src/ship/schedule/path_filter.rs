//! What one path may carry now.

use uflink_protocol::Layer;

use crate::ship::limits::budget_pacing::BudgetHeadroom;
use crate::ship::spool::items::Item;

#[derive(Clone, Copy)]
pub(crate) struct PathFilter {
    pub up_to: Layer,
    /// Whether the mode is progressive, and the shore takes part.
    pub is_progressive: bool,
    /// Whether the shore is of the first release.
    pub is_old_shore: bool,
    /// `None` unless it is progressive and has a budget.
    pub headroom: Option<BudgetHeadroom>,
}

impl PathFilter {
    /// Whether the item is of a layer that goes this way at all.
    pub(crate) fn allows(&self, item: &Item) -> bool {
        let is_of_use = if self.is_old_shore {
            !item.needs_protocol_2()
        } else {
            self.is_progressive || !item.layer().is_coarse()
        };
        is_of_use && item.layer() <= self.up_to
    }
}
