//! One connection to a shore: the protocol joined to the spool, the encoder and the clock.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::io::{AsyncRead, AsyncWrite};
use tokio::task::block_in_place;
use tracing::{error, info, warn};

use super::Ship;
use super::allowance::Pacer;
use super::courier::Route;
use super::frames::Frames;
use crate::link::message::{Abilities, CHUNK_OVERHEAD, Offer, Refusal, Sequence, ShoreMessage};
use crate::link::{
    Connection, Event, FileId, FrameId, LinkError, Moment, Outcome, Sender, Traffic,
};
use crate::service::lock;
use crate::service::logging::Hush;
use crate::service::status::{LinkState, Transfer, label};

/// After an outage, only this many of the newest volumes still have alerts worth sending.
const ALERTED_VOLUMES: usize = 3;
/// A connection that lasts this long counts as a success even if it had nothing to carry.
const STEADY: Duration = Duration::from_secs(30);

pub(super) struct Ended {
    pub was_up: bool,
    pub was_useful: bool,
}

pub(super) struct Session<'a> {
    ship: &'a Arc<Ship>,
    route: &'a Route,
    frames: &'a mut Frames,
    traffic: Arc<Traffic>,
    newest_before_outage: Option<Sequence>,
    shore: Option<(Abilities, Instant)>,
    alerted: BTreeSet<FileId>,
    /// Bytes charged to the budget, which runs ahead of the stream by the chunks that are queued.
    charged: u64,
    counted: u64,
    /// When the rate limit lets the next chunk go.
    turn: Option<Instant>,
    made_progress: bool,
    hush: Hush,
}

impl<'a> Session<'a> {
    pub(super) fn new(
        ship: &'a Arc<Ship>,
        route: &'a Route,
        frames: &'a mut Frames,
        traffic: Arc<Traffic>,
        newest_before_outage: Option<Sequence>,
    ) -> Self {
        let (alerted, hush) = (BTreeSet::new(), Hush::default());
        Self {
            ship,
            route,
            frames,
            traffic,
            newest_before_outage,
            shore: None,
            alerted,
            charged: 0,
            counted: 0,
            turn: None,
            made_progress: false,
            hush,
        }
    }

    pub(super) fn end(mut self) -> Ended {
        self.charge(0);
        Ended {
            was_up: self.shore.is_some(),
            was_useful: self.made_progress
                || self
                    .shore
                    .is_some_and(|(_, since)| since.elapsed() > STEADY),
        }
    }

    fn now(&self) -> Moment {
        self.ship.started.elapsed()
    }

    /// Ends without an error when the ship may no longer speak.
    pub(super) async fn run(
        &mut self,
        mut connection: Connection<impl AsyncRead + AsyncWrite + Unpin, ShoreMessage>,
    ) -> Result<(), LinkError> {
        let timeout = self.ship.settings().link_timeout();
        let (mut sender, mut changes) = (
            Sender::new(timeout, self.now()),
            self.ship.changed.subscribe(),
        );
        let (mut bytes_heard, mut choose_at) = (0, Some(Moment::ZERO));
        loop {
            if choose_at.is_some_and(|at| at <= self.now()) {
                block_in_place(|| self.choose(&mut sender));
                choose_at = lock(&self.route.schedule).next_retry(self.now());
            }
            if std::mem::replace(&mut bytes_heard, self.traffic.read()) != bytes_heard {
                sender.hear(self.now());
            }
            sender.check(self.now())?;
            while let Some(message) = sender.poll_message(self.now()) {
                connection.queue(&message)?;
            }
            while let Some(most) = self.take_turn(&sender) {
                let Some(chunk) = sender.poll_chunk(most, self.now()) else {
                    break;
                };
                connection.queue(&chunk)?;
            }
            self.charge(0);
            self.show_progress(&sender);
            // The chunks that are already charged for may finish, so the budget's last bytes are not wasted.
            if self.ship.hold().is_some() && sender.in_flight() == 0 {
                return Ok(());
            }
            let tick = Instant::now() + (timeout / 10).min(Duration::from_secs(1));
            tokio::select! {
                message = connection.receive() => {
                    let message = message?;
                    self.made_progress |= message == ShoreMessage::Ack;
                    let Some(event) = sender.handle(message, self.now())? else { continue };
                    block_in_place(|| self.handle(event));
                }
                (plan, made) = self.frames.finished() => {
                    if let Err(error) = made {
                        let name = self.ship.spool.get(plan.id).map(|item| item.label.file.name.to_string());
                        self.complain(format!("cannot encode {}: {error:#}", name.as_deref().unwrap_or("a file")));
                        lock(&self.route.schedule).fall_back(plan.id, self.now());
                    }
                }
                _ = changes.changed() => {}
                () = tokio::time::sleep_until(self.turn.map_or(tick, |turn| turn.min(tick)).into()) => continue,
            }
            choose_at = Some(Moment::ZERO);
        }
    }

    /// Puts any new alerts, and then the file that the schedule wants, on the link.
    fn choose(&mut self, sender: &mut Sender) {
        let Some((abilities, _)) = self.shore else {
            return;
        };
        let _job = self.ship.watchdog.job("choosing what to send", 0);
        self.send_alerts(sender);
        let (plan, is_changed) = {
            let (mut schedule, spool) = (lock(&self.route.schedule), self.ship.spool.entries());
            let before = schedule.clone();
            schedule.prune(&spool);
            (
                schedule.next(&spool, self.ship.settings().order, self.now()),
                *schedule != before,
            )
        };
        if is_changed {
            self.route.save();
        }
        let Some((plan, item)) = plan.and_then(|plan| Some((plan, self.ship.spool.get(plan.id)?)))
        else {
            return;
        };
        if sender
            .current()
            .is_some_and(|offer| offer.file == item.label.file)
        {
            return;
        }
        if item.label.file.length > abilities.max_file_size {
            self.complain(format!(
                "{} waits: {}",
                item.label.file.name,
                Refusal::TooLarge
            ));
            lock(&self.route.schedule).hold(plan.id, self.now());
            self.ship.changed.send_replace(());
        } else if let Some(encoded) = self.frames.get(self.ship, &item, plan, abilities) {
            let (file, frame, frame_length) = (
                item.label.file.clone(),
                FrameId::of(&encoded.frame),
                encoded.frame.len() as u64,
            );
            let is_newest = lock(&self.route.schedule).is_newest(&file);
            sender.offer(
                Offer {
                    file,
                    is_newest,
                    reference: encoded.reference,
                    frame,
                    frame_length,
                },
                encoded.frame,
                self.now(),
            );
        }
    }

    fn send_alerts(&mut self, sender: &mut Sender) {
        let mut items = self.ship.spool.items();
        let schedule = lock(&self.route.schedule);
        items.retain(|item| !item.label.alerts.is_empty());
        items.sort_by_key(|item| std::cmp::Reverse(item.label.file.sequence));
        items.truncate(ALERTED_VOLUMES);
        for item in items
            .iter()
            .filter(|item| schedule.is_pending(item.id) && !self.alerted.contains(&item.id))
        {
            sender.alert(item.id, &item.label.alerts);
        }
        self.alerted = items.iter().map(|item| item.id).collect();
    }

    /// The most that the next chunk may hold, if the window, the rate and the budget all allow one now.
    fn take_turn(&mut self, sender: &Sender) -> Option<usize> {
        let rate = self.ship.settings().rate;
        let length = sender
            .next_chunk(Pacer::chunk_bytes(rate))
            .filter(|_| self.ship.hold().is_none());
        let (length, now) = (
            length.or_else(|| self.turn.take().and(None))?,
            Instant::now(),
        );
        self.turn
            .get_or_insert_with(|| lock(&self.ship.pacer).reserve(length, rate, now));
        self.turn.take_if(|turn| *turn <= now)?;
        self.charge((length + CHUNK_OVERHEAD) as u64);
        Some(length)
    }

    fn charge(&mut self, queued: u64) {
        let (total, before) = (self.traffic.total(), self.charged);
        lock(&self.route.record).totals.link_bytes +=
            total - std::mem::replace(&mut self.counted, total);
        self.charged = before.max(total) + queued;
        if self.charged > before {
            self.ship.spend(self.charged - before);
        }
    }

    fn show_progress(&self, sender: &Sender) {
        let (sent, rate) = sender.progress();
        let rate = self.ship.settings().rate.map_or(rate, |limit| {
            if rate > 0.0 {
                rate.min(limit.0)
            } else {
                limit.0
            }
        });
        lock(&self.route.record).transfer = sender.current().map(|offer| {
            Transfer::new(offer.file.name.to_string(), sent, offer.frame_length, rate)
        });
    }

    fn handle(&mut self, event: Event) {
        let shore = &self.route.name;
        let (offer, outcome, was_sent, took) = match event {
            Event::Finished {
                offer,
                outcome,
                was_sent,
                took,
            } => (offer, outcome, was_sent, took),
            Event::Welcomed(abilities) => {
                info!(%shore, "connected");
                self.shore = Some((abilities, Instant::now()));
                lock(&self.route.record).set_link(LinkState::Up);
                return lock(&self.route.schedule)
                    .reconnect(&self.ship.spool.entries(), self.newest_before_outage);
            }
        };
        let _job = self.ship.watchdog.job("recording a delivery", 0);
        let file = &offer.file;
        lock(&self.route.schedule).record(file, &outcome, self.now());
        self.route.save();
        match outcome {
            Outcome::Delivered { .. } => {
                self.frames.forget(file.id());
                self.ship.tidy();
                let mut record = lock(&self.route.record);
                record.newest_delivered = offer
                    .is_newest
                    .then_some(file.modified.seconds)
                    .or(record.newest_delivered);
                record.storage_fault = None;
                if was_sent {
                    record.count_delivery(file.length, offer.frame_length);
                    let (frame, ratio, fidelity) =
                        (offer.kind(), offer.ratio(), label(&file.fidelity));
                    info!(%shore, file = %file.name, %frame, %fidelity, bytes = offer.frame_length, ratio, took = %format_args!("{:.1}s", took.as_secs_f64()), "delivered");
                } else {
                    info!(%shore, file = %file.name, "the shore already has it");
                }
            }
            Outcome::Refused(refusal @ Refusal::NoReference) => {
                lock(&self.route.record).totals.resyncs += 1;
                warn!(%shore, file = %file.name, "resync: {refusal}; sending an intra frame");
            }
            Outcome::Refused(refusal @ Refusal::Storage(_)) => {
                lock(&self.route.record).storage_fault = Some(refusal.to_string());
                self.complain(format!("{refusal}; trying again"));
            }
            Outcome::Refused(refusal) => {
                self.complain(format!("{} is not delivered yet: {refusal}", file.name))
            }
        }
    }

    fn complain(&mut self, complaint: String) {
        if self.hush.allows(&complaint) {
            error!(shore = %self.route.name, "{complaint}");
        }
        lock(&self.route.record).last_error = Some(complaint);
    }
}
