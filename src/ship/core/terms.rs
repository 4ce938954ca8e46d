//! What one path may carry now.

use super::ration::Ration;
use super::spool::Item;
use crate::link::Layer;

#[derive(Clone, Copy)]
pub(super) struct Terms {
    pub up_to: Layer,
    /// Whether the mode is progressive, and the shore takes part.
    pub is_progressive: bool,
    /// `None` unless it is progressive and has a budget.
    pub ration: Option<Ration>,
}

impl Terms {
    /// Whether the item is of a layer that goes this way at all.
    pub(super) fn cover(&self, item: &Item) -> bool {
        item.layer() <= self.up_to && (self.is_progressive || !item.layer().is_coarse())
    }
}
