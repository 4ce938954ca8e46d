//! One shore's frames: the one being made, and the last few, kept for when a transfer resumes.

use std::sync::Arc;

use anyhow::Result;
use tokio::task::JoinHandle;

use super::Ship;
use super::encode::{Encoded, encode};
use super::spool::Item;
use crate::link::message::Abilities;
use crate::link::{FileId, Plan};

/// A live transfer, the backfill that it interrupted, and one to spare.
const KEPT: usize = 3;

/// It outlives connections, so a link that keeps dropping does not waste the encoder's work.
#[derive(Default)]
pub(super) struct Frames {
    made: Vec<(Plan, Encoded)>,
    making: Option<(Plan, JoinHandle<Result<Encoded>>)>,
}

impl Frames {
    /// The plan's frame if it is ready. Otherwise it is started, unless another is being made.
    pub(super) fn get(
        &mut self,
        ship: &Arc<Ship>,
        item: &Arc<Item>,
        plan: Plan,
        shore: Abilities,
    ) -> Option<Encoded> {
        let made = self
            .made
            .iter()
            .find(|(made, _)| *made == plan)
            .map(|(_, encoded)| encoded.clone());
        if made.is_none() && self.making.is_none() {
            let (ship, item) = (ship.clone(), item.clone());
            self.making = Some((
                plan,
                tokio::task::spawn_blocking(move || encode(&ship, &item, plan, shore)),
            ));
        }
        made
    }

    /// Waits for the frame being made, or for ever if there is none. Nothing is lost if it is cancelled.
    pub(super) async fn finished(&mut self) -> (Plan, Result<()>) {
        let Some((plan, task)) = &mut self.making else {
            return std::future::pending().await;
        };
        let (plan, outcome) = (*plan, task.await.map_err(Into::into).flatten());
        self.making = None;
        self.made.drain(..self.made.len().saturating_sub(KEPT - 1));
        (plan, outcome.map(|encoded| self.made.push((plan, encoded))))
    }

    pub(super) fn forget(&mut self, id: FileId) {
        self.made.retain(|(plan, _)| plan.id != id);
    }
}
