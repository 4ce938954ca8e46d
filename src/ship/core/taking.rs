//! An order to take one file into the spool, and what comes of it.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::listing::Seen;
use super::spool::{Item, Spool};
use crate::link::FileName;
use crate::link::message::Strategy;
use crate::ship::settings::ShipSettings;

pub(crate) struct TakeOrder {
    pub name: FileName,
    pub seen: Seen,
    /// `None` if the file is to be taken however it looks.
    pub scrutiny: Option<Scrutiny>,
    pub settings: Arc<ShipSettings>,
}

/// What reading a volume showed.
pub(crate) struct Shape {
    pub length: u64,
    pub strategy: Strategy,
    pub looks_unfinished: bool,
}

/// What earlier volumes were like. It travels with the order, so that the file need not be
/// read once for the verdict and again for the spool.
#[derive(Default)]
pub(crate) struct Scrutiny {
    strategies: BTreeSet<Strategy>,
    longest: u64,
}

impl Scrutiny {
    pub(super) fn of(spool: &Spool) -> Self {
        let mut scrutiny = Self::default();
        for file in spool.items().map(|item| &item.label.file) {
            let Some(strategy) = file.strategy else {
                continue;
            };
            scrutiny.strategies.insert(strategy);
            if !file.is_reduced() {
                scrutiny.longest = scrutiny.longest.max(file.length);
            }
        }
        scrutiny
    }

    /// UF has no end mark, so a volume that is smaller than those before it and unlike all of
    /// them is doubted too.
    pub(crate) fn doubts(&self, volume: &Shape) -> bool {
        let is_unfamiliar = !self.strategies.contains(&volume.strategy);
        volume.looks_unfinished || (is_unfamiliar && volume.length < self.longest)
    }
}

pub(crate) struct Taken {
    /// What is new in the spool. A setback may come after some of it was stored.
    pub items: Vec<Item>,
    pub outcome: Result<(), Setback>,
}

#[derive(Debug)]
pub(crate) enum Setback {
    /// It changed while it was read, or looks unfinished.
    NotYet,
    TooLarge,
    Unreadable(String),
    CannotStore(String),
}
