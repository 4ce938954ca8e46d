//! Keeps one shore's link busy: it offers the file that is due, and has the next one encoded
//! meanwhile.

use std::sync::Arc;

use uflink_protocol::messages::{CHUNK_BYTES, Layering, Offer, Refusal, Sourcing};
use uflink_protocol::time::Moment;
use uflink_protocol::{FileId, Lane, Layer, PeerName};
use uflink_radar::codec::{Bases, FrameVersion, Method, MethodSet};

use super::encode_order::{EncodeOrder, Encoded, FrameSpec};
use super::frame_cache::FrameCache;
use super::method_choice::{CodingSpeed, Effort, LinkLoad, Work};
use super::plans::Plan;
use crate::ship::action::Action;
use crate::ship::limits::bulk_room::BulkRoom;
use crate::ship::output::Output;
use crate::ship::schedule::forecast::Forecast;
use crate::ship::schedule::path_filter::PathFilter;
use crate::ship::schedule::ranking::Ranking;
use crate::ship::schedule::selection::{Selected, Selection};
use crate::ship::schedule::shore_schedule::Schedule;
use crate::ship::settings::ship_settings::MethodChoice;
use crate::ship::settings::source_settings::Priority;
use crate::ship::ship_view::ShipView;
use crate::ship::spool::items::Item;
use crate::ship::transport::paths::ActiveConnection;

/// A file that the shore has said it cannot take.
pub(crate) struct Unsendable {
    pub id: FileId,
    pub message: String,
}

pub(crate) struct Pipeline {
    shore: PeerName,
    frames: FrameCache,
    /// What is being encoded. There is at most one file for each lane.
    encoding: Vec<Encoding>,
    coding_speed: CodingSpeed,
    pub forecast: Forecast,
}

struct Encoding {
    spec: FrameSpec,
    lane: Lane,
    began: Moment,
}

/// One pass of deciding what should be on the link now.
struct Round<'a, 'b> {
    schedule: &'a mut Schedule,
    active: &'a mut ActiveConnection<'b>,
    view: &'a ShipView,
    out: &'a mut Output,
    /// The files that will be ashore before the one being chosen, in that order.
    ahead: Vec<Arc<Item>>,
}

impl Pipeline {
    pub(crate) fn new(shore: PeerName) -> Self {
        Self {
            shore,
            frames: FrameCache::default(),
            encoding: Vec::new(),
            coding_speed: CodingSpeed::default(),
            forecast: Forecast::default(),
        }
    }

    pub(crate) fn selection<'a>(
        &'a self,
        schedule: &'a Schedule,
        filter: PathFilter,
        view: &'a ShipView,
    ) -> Selection<'a> {
        let mut begun = schedule.plans.started_ids();
        // Enough was saved when these were encoded, though another shore may have spent it since.
        if filter.headroom.is_some() {
            begun.extend(self.frames.ids());
            begun.extend(self.encoding.iter().map(|encoding| encoding.spec.plan.id));
        }
        let ranking = Ranking {
            schedule,
            forecast: &self.forecast,
            order: view.settings.order,
            is_progressive: filter.is_progressive,
            has_budget: filter.headroom.is_some(),
            room: None,
            begun,
        };
        Selection::new(ranking, filter, &view.spool, view.now.moment)
    }

    /// How many bytes a link of this speed can carry before the next volume is due.
    pub(crate) fn room(&self, speed: Option<f64>, view: &ShipView) -> Option<u64> {
        let time = self.forecast.time_to_next_volume(view);
        Some((time.as_secs_f64() * speed?) as u64)
    }

    pub(crate) fn feed(
        &mut self,
        schedule: &mut Schedule,
        active: &mut ActiveConnection,
        view: &ShipView,
        out: &mut Output,
    ) -> Result<(), Unsendable> {
        let spool = &view.spool;
        let filter = &active.filter;
        active.sender.withdraw(|transfer| {
            spool.get(transfer.id).is_none_or(|item| {
                let sourcing = sourcing_of(item, schedule);
                let has_no_room =
                    sourcing.is_bulk && filter.bulk_room.is_some_and(BulkRoom::is_used_up);
                let is_wanted = schedule.is_pending(item.id) && filter.allows(item);
                !is_wanted || has_no_room || sourcing != transfer.offer.sourcing
            })
        });
        let sent = active.sender.sent().iter();
        let ahead = sent
            .filter_map(|transfer| spool.get(transfer.id).cloned())
            .collect();
        let mut round = Round {
            schedule,
            active,
            view,
            out,
            ahead,
        };

        let Some(mut due) = round.next(self, Lane::Large)? else {
            return Ok(());
        };
        if !self.start(&due, &mut round) {
            // A large file takes minutes to encode, and the link can carry others meanwhile.
            if due.label.file.lane() != Lane::Large {
                return Ok(());
            }
            match round.next(self, Lane::Usual)? {
                Some(smaller) if self.start(&smaller, &mut round) => due = smaller,
                _ => return Ok(()),
            }
        }

        round.ahead.push(due);
        if let Some(following) = round.next(self, Lane::Large)?
            && !round.active.is_unfinished(following.id)
        {
            self.frame_for(&following, &mut round);
        }
        Ok(())
    }

    /// Has an item sent, or sent further. Returns `false` if its frame has yet to be made.
    fn start(&mut self, item: &Arc<Item>, round: &mut Round) -> bool {
        let was_begun = round.active.sender.resume_transfer(item.id);
        if was_begun {
            return true;
        }
        let Some((plan, frame)) = self.frame_for(item, round) else {
            return false;
        };
        round.offer(item, plan, frame);
        true
    }

    /// Returns the item's frame. If there is none yet, it orders one as soon as the encoder is
    /// free.
    fn frame_for(&mut self, item: &Arc<Item>, round: &mut Round) -> Option<(Plan, Encoded)> {
        let capabilities = round.active.capabilities;
        let own_limit = round.view.settings.max_file_size.0;
        let spec = FrameSpec {
            plan: self.plan_for(item, round)?,
            decoder: MethodSet(capabilities.methods),
            frame_version: FrameVersion::up_to(capabilities.frame_version),
            has_metadata: capabilities.wants_metadata(),
            max_file_size: capabilities.max_file_size.min(own_limit),
        };
        if let Some((made, frame)) = self.frames.of(item.id)
            && *made == spec
        {
            return Some((spec.plan, frame.clone()));
        }
        let lane = spec.plan.file_of(item).lane();
        if self.encoding.iter().all(|encoding| encoding.lane != lane) {
            self.encode(spec, item, round.view, round.out);
        }
        None
    }

    /// Returns `None` while the link's speed is being measured, since the speed decides the method.
    fn plan_for(&self, item: &Item, round: &Round) -> Option<Plan> {
        let is_whole_log =
            item.label.file.offset() > 0 && round.schedule.whole_logs.contains(&item.sequence());
        let can_use = |plan: &Plan| {
            round.schedule.plans.can_use(plan, &round.ahead) && (plan.is_whole_log || !is_whole_log)
        };
        if let Some(started) = round.schedule.plans.started(item.id)
            && can_use(&started)
        {
            return Some(started);
        }
        let is_free =
            method_choice(item, round.view) == MethodChoice::Auto && !round.active.has_budget;
        if let Some((made, _)) = self.frames.of(item.id)
            && can_use(&made.plan)
            && (is_free || made.plan.effort == Effort::Best)
        {
            return Some(made.plan);
        }

        if is_free && round.active.sender.is_probing() {
            return None;
        }
        let filter = &round.active.filter;
        let mut plan = round.schedule.plans.plan(item, &round.ahead, filter);
        plan.is_whole_log = is_whole_log;
        if is_free && let Some(link_load) = round.link_load() {
            plan.effort = self
                .coding_speed
                .choose(Work::new(item, plan.uses_another_volume()), &link_load);
        }
        if plan.effort == Effort::Hasty {
            // The quickest method makes no use of a reference.
            plan.reference = None;
            plan.lower = None;
        }
        Some(plan)
    }

    fn encode(&mut self, spec: FrameSpec, item: &Arc<Item>, view: &ShipView, out: &mut Output) {
        let planned = Bases {
            reference: spec.plan.reference,
            lower: spec.plan.lower,
        };
        let name = &item.label.file.name;
        let source = view.settings.source_of(name);
        let order = EncodeOrder {
            log_path: source.watch.join(source.path_of(name)),
            shore: self.shore.clone(),
            spec,
            item: item.clone(),
            bases: planned.and_then(|&content| view.spool.with_content(content).cloned()),
            max_memory: view.settings.max_memory.0,
            chosen_method: spec.plan.effort.method(method_choice(item, view)),
        };
        self.encoding.push(Encoding {
            spec,
            lane: spec.plan.file_of(item).lane(),
            began: view.now.moment,
        });
        out.act(Action::Encode(Box::new(order)));
    }

    /// `frame` is `None` if the encoding failed.
    pub(crate) fn on_encoded(&mut self, spec: FrameSpec, frame: Option<Encoded>, view: &ShipView) {
        // A frame that is not listed was ordered before this shore left the settings and came back.
        let Some(place) = self
            .encoding
            .iter()
            .position(|encoding| encoding.spec == spec)
        else {
            return;
        };
        let began = self.encoding.remove(place).began;
        let (Some(frame), Some(item)) = (frame, view.spool.get(spec.plan.id)) else {
            return;
        };
        self.forecast.learn(item, frame.bytes.len());
        self.frames.keep(spec, frame);
        // A coarse layer is mostly empty gates, whose time says little about a whole volume's.
        if view.settings.method == MethodChoice::Auto && !item.layer().is_coarse() {
            let work = Work::new(item, spec.plan.uses_another_volume());
            self.coding_speed
                .learn(work, spec.plan.effort, view.now.moment.since(began));
        }
    }

    pub(crate) fn being_encoded(&self) -> impl Iterator<Item = FileId> {
        self.encoding.iter().map(|encoding| encoding.spec.plan.id)
    }

    pub(crate) fn forget(&mut self, id: FileId) {
        self.frames.forget(id);
    }
}

fn sourcing_of(item: &Item, schedule: &Schedule) -> Sourcing {
    Sourcing {
        has_source: item.source().is_some(),
        is_bulk: schedule.priority_of(item) == Priority::Bulk,
    }
}

/// Only `best` makes a glance small enough, and a glance takes next to no time by any method.
fn method_choice(item: &Item, view: &ShipView) -> MethodChoice {
    if item.layer() == Layer::Glance {
        MethodChoice::Fixed(Method::Best)
    } else {
        view.settings.method
    }
}

impl Round<'_, '_> {
    /// The item that is due, of those in no slower lane than `slowest`.
    fn next(
        &mut self,
        pipeline: &Pipeline,
        slowest: Lane,
    ) -> Result<Option<Arc<Item>>, Unsendable> {
        let Some(Selected { item, newest_file }) = self.select(pipeline, slowest) else {
            return Ok(None);
        };
        if let Some(newest) = newest_file {
            self.schedule.make_live(&newest, &self.ahead);
        }
        let capabilities = self.active.capabilities;
        let reason = if capabilities.frame_version < FrameVersion::One.number() {
            let version = capabilities.frame_version;
            format!("the shore reads frames only up to version {version}; upgrade it")
        } else if item.label.file.length > capabilities.max_file_size {
            Refusal::TooLarge.to_string()
        } else {
            return Ok(Some(item));
        };
        Err(Unsendable {
            id: item.id,
            message: format!("{} waits: {reason}", item.label.file.name),
        })
    }

    fn select(&self, pipeline: &Pipeline, slowest: Lane) -> Option<Selected> {
        let mut filter = self.active.filter.clone();
        let unsent_bytes = self.active.sender.unsent_bytes();
        filter.headroom = filter.headroom.map(|headroom| headroom.less(unsent_bytes));

        let mut selection = pipeline.selection(self.schedule, filter, self.view);
        selection.slowest = slowest;
        if self.active.filter.is_progressive {
            selection.ranking.room = pipeline.room(self.active.speed, self.view);
            selection.skip_middle_layers_if_fast(&self.ahead, |items| {
                self.seconds_to_deliver(items, &pipeline.coding_speed)
            });
        }
        selection.next(&self.ahead)
    }

    /// `None` until the link's speed is known.
    fn seconds_to_deliver(&self, items: &[&Item], coding_speed: &CodingSpeed) -> Option<f64> {
        let link = LinkLoad::idle(self.active.speed?);
        let sender = &self.active.sender;
        let under_way = (sender.in_flight() + sender.unsent_bytes()) as f64;
        let round_trip = sender.round_trip().unwrap_or_default();

        let mut seconds = round_trip.as_secs_f64() + under_way / link.bytes_a_second;
        let method = self.view.settings.method;
        for item in items
            .iter()
            .filter(|item| !self.active.is_unfinished(item.id))
        {
            seconds += coding_speed.seconds_to_shore(Work::new(item, true), &link, method);
        }
        Some(seconds)
    }

    fn link_load(&self) -> Option<LinkLoad> {
        let items = self.view.spool.items();
        // A volume's layers are one file's worth of work.
        let is_progressive = self.active.filter.is_progressive;
        let counts = |item: &&Arc<Item>| !(is_progressive && item.is_preliminary());
        let mut pending = items
            .filter(counts)
            .filter(|item| self.schedule.is_pending(item.id));
        let ahead = self.ahead.iter().filter(counts).count();
        Some(LinkLoad {
            bytes_a_second: self.active.speed?,
            bytes_ahead: self.active.sender.unsent_bytes(),
            has_backlog: self.view.is_more_coming || pending.nth(ahead + 1).is_some(),
            follows_another: ahead > 0,
        })
    }

    /// Offers a frame to the shore, unless the shore already has as many waiting to be decoded as
    /// it should.
    fn offer(&mut self, item: &Item, plan: Plan, frame: Encoded) {
        let file = frame.file.unwrap_or_else(|| item.label.file.clone());
        if !self.active.sender.can_offer(file.lane()) {
            return;
        }
        // Asking how much of a frame the shore has takes a round trip. For one chunk, sending it
        // again is quicker.
        let is_known_ashore =
            self.schedule.plans.started(item.id) == Some(plan) || !self.schedule.is_due(item.id);
        let may_be_held = is_known_ashore && frame.bytes.len() > CHUNK_BYTES;
        self.schedule.plans.start(plan);
        let is_translated = item.label.is_translated;
        let offer = Offer {
            file,
            is_newest: self.schedule.is_newest(item, &self.ahead),
            reference: frame.bases.reference,
            frame: frame.id,
            frame_length: frame.bytes.len() as u64,
            layering: Layering {
                is_laid_out: is_translated
                    || (self.active.filter.is_progressive
                        && !item.goes_whole
                        && item.is_preliminary()),
                is_translated,
                lower: frame.bases.lower,
            },
            sourcing: sourcing_of(item, self.schedule),
        };
        self.active.sender.offer(
            item.id,
            offer,
            frame.bytes,
            may_be_held,
            self.view.now.moment,
        );
    }
}
