//! Keeping one shore's link fed: the file that is due is offered, and the next is encoded meanwhile.

use std::sync::Arc;

use super::action::Action;
use super::context::Context;
use super::effort::{Effort, Outlook, Pace, Work};
use super::encoding::{EncodeOrder, Encoded, Recipe};
use super::frames::Frames;
use super::paths::Carrier;
use super::plans::Plan;
use super::schedule::Schedule;
use super::spool::Item;
use crate::codec::{FRAME_VERSION, MethodSet};
use crate::link::message::{CHUNK_BYTES, Offer, Refusal};
use crate::link::{FileId, PeerName};
use crate::ship::settings::MethodChoice;
use crate::time::Moment;

/// A file that the shore has said it cannot take.
pub(super) struct Unwanted {
    pub id: FileId,
    pub complaint: String,
}

pub(super) struct Feeder {
    shore: PeerName,
    frames: Frames,
    /// What is being encoded, and since when. One at a time, which bounds memory.
    making: Option<(Recipe, Moment)>,
    pace: Pace,
}

/// One look at what should be on the link.
struct Round<'a, 'b> {
    schedule: &'a mut Schedule,
    carrier: &'a mut Carrier<'b>,
    context: &'a mut Context,
    /// The files that will be ashore before the one in hand, in that order.
    ahead: Vec<Arc<Item>>,
}

impl Feeder {
    pub(super) fn new(shore: PeerName) -> Self {
        Self {
            shore,
            frames: Frames::default(),
            making: None,
            pace: Pace::default(),
        }
    }

    pub(super) fn feed(
        &mut self,
        schedule: &mut Schedule,
        carrier: &mut Carrier,
        context: &mut Context,
    ) -> Result<(), Unwanted> {
        let spool = &context.spool;
        carrier
            .sender
            .withdraw(|transfer| spool.get(transfer.id).is_none());
        let sent = carrier.sender.sent().iter();
        let ahead = sent
            .filter_map(|transfer| spool.get(transfer.id).cloned())
            .collect();
        let mut round = Round {
            schedule,
            carrier,
            context,
            ahead,
        };

        let Some(due) = round.next()? else {
            return Ok(());
        };
        if !round.carrier.sender.carry_on(due.id) {
            let Some((plan, frame)) = self.frame_for(&due, &mut round) else {
                return Ok(());
            };
            round.offer(&due, plan, frame);
        }

        round.ahead.push(due);
        if let Some(following) = round.next()?
            && !round.is_unfinished(following.id)
        {
            self.frame_for(&following, &mut round);
        }
        Ok(())
    }

    /// `None` if it has yet to be made, which is then begun as soon as can be.
    fn frame_for(&mut self, item: &Arc<Item>, round: &mut Round) -> Option<(Plan, Encoded)> {
        let recipe = Recipe {
            plan: self.plan_for(item, round)?,
            decoder: MethodSet(round.carrier.abilities.methods),
        };
        match self.frames.of(item.id) {
            Some((made, frame)) if *made == recipe => return Some((recipe.plan, frame.clone())),
            _ if self.making.is_none() => self.encode(recipe, item, round.context),
            _ => {}
        }
        None
    }

    /// `None` while the link's speed is about to be known, and decides the effort.
    fn plan_for(&self, item: &Item, round: &Round) -> Option<Plan> {
        let can_use = |plan: &Plan| round.schedule.plans.can_use(plan, &round.ahead);
        if let Some(started) = round.schedule.plans.started(item.id)
            && can_use(&started)
        {
            return Some(started);
        }
        let is_free =
            round.context.settings.method == MethodChoice::Auto && !round.carrier.has_budget;
        if let Some((made, _)) = self.frames.of(item.id)
            && can_use(&made.plan)
            && (is_free || made.plan.effort == Effort::Best)
        {
            return Some(made.plan);
        }

        if is_free && round.carrier.sender.is_probing() {
            return None;
        }
        let mut plan = round.schedule.plans.plan(item, &round.ahead);
        if is_free && let Some(outlook) = round.outlook() {
            plan.effort = self.pace.choose(Work::new(item, plan.reference), &outlook);
        }
        if plan.effort == Effort::Hasty {
            // That method has no use for one.
            plan.reference = None;
        }
        Some(plan)
    }

    fn encode(&mut self, recipe: Recipe, item: &Arc<Item>, context: &mut Context) {
        let reference = recipe
            .plan
            .reference
            .and_then(|content| context.spool.with_content(content));
        let order = EncodeOrder {
            shore: self.shore.clone(),
            recipe,
            item: item.clone(),
            reference: reference.cloned(),
            chosen_method: recipe.plan.effort.method(context.settings.method),
        };
        self.making = Some((recipe, context.now.moment));
        context.act(Action::Encode(order));
    }

    /// `frame` is `None` if the encoding failed.
    pub(super) fn on_encoded(&mut self, recipe: Recipe, frame: Option<Encoded>, context: &Context) {
        let began = match self.making {
            Some((making, began)) if making == recipe => began,
            // It was ordered before this shore left the settings and came back.
            _ => return,
        };
        self.making = None;
        let (Some(frame), Some(item)) = (frame, context.spool.get(recipe.plan.id)) else {
            return;
        };
        self.frames.keep(recipe, frame);
        if context.settings.method == MethodChoice::Auto {
            let work = Work::new(item, recipe.plan.reference);
            self.pace
                .learn(work, recipe.plan.effort, context.now.moment.since(began));
        }
    }

    pub(super) fn forget(&mut self, id: FileId) {
        self.frames.forget(id);
    }
}

impl Round<'_, '_> {
    fn next(&mut self) -> Result<Option<Arc<Item>>, Unwanted> {
        let Context {
            spool,
            settings,
            now,
            ..
        } = &*self.context;
        let Some(item) = self
            .schedule
            .next(spool, settings.order, &self.ahead, now.moment)
        else {
            return Ok(None);
        };
        let abilities = self.carrier.abilities;
        let obstacle = if abilities.frame_version < FRAME_VERSION {
            let version = abilities.frame_version;
            format!("the shore reads frames only up to version {version}; upgrade it")
        } else if item.label.file.length > abilities.max_file_size {
            Refusal::TooLarge.to_string()
        } else {
            return Ok(Some(item));
        };
        Err(Unwanted {
            id: item.id,
            complaint: format!("{} waits: {obstacle}", item.label.file.name),
        })
    }

    fn is_unfinished(&self, id: FileId) -> bool {
        self.carrier
            .sender
            .unfinished()
            .iter()
            .any(|transfer| transfer.id == id)
    }

    fn outlook(&self) -> Option<Outlook> {
        let items = self.context.spool.items();
        let mut pending = items.filter(|item| self.schedule.is_pending(item.id));
        Some(Outlook {
            bytes_a_second: self.carrier.speed?,
            bytes_ahead: self.carrier.sender.unsent_bytes(),
            has_backlog: self.context.is_more_coming || pending.nth(self.ahead.len() + 1).is_some(),
            follows_another: !self.ahead.is_empty(),
        })
    }

    /// Does nothing while the shore has enough in hand.
    fn offer(&mut self, item: &Item, plan: Plan, frame: Encoded) {
        if !self.carrier.sender.can_offer() {
            return;
        }
        // Sending one chunk again costs less than a round trip of asking.
        let may_be_held =
            self.schedule.plans.started(item.id) == Some(plan) && frame.bytes.len() > CHUNK_BYTES;
        self.schedule.plans.start(plan);
        let offer = Offer {
            file: item.label.file.clone(),
            is_newest: self.schedule.is_newest(item, &self.ahead),
            reference: frame.reference,
            frame: frame.id,
            frame_length: frame.bytes.len() as u64,
        };
        self.carrier
            .sender
            .offer(offer, frame.bytes, may_be_held, self.context.now.moment);
    }
}
