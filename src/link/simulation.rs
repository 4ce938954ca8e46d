//! The protocol in virtual time, under seeded faults.
//!
//! `UFLINK_SEED=N cargo test simulation` replays one schedule and prints its events.

use std::collections::VecDeque;
use std::time::Duration;

use bytes::Bytes;
use fastrand::Rng;

use super::exercise::{ABILITIES, MemoryStore};
use super::message::{
    self, CHUNK_BYTES, Fidelity, FileInfo, Modified, Offer, Sequence, ShipMessage, Strategy,
};
use super::*;

const STEP: Duration = Duration::from_millis(100);
const TIMEOUT: Duration = Duration::from_secs(30);
/// Files and faults come for this long. Then the link is left in peace to catch up.
const STORM: Duration = Duration::from_secs(900);

/// One direction of the link: a queue of fixed rate with a delay.
struct Pipe {
    messages: VecDeque<(Moment, Vec<u8>)>,
    free_at: Moment,
    bytes_a_second: f64,
    delay: Duration,
    /// A proxy that accepts bytes and forwards nothing.
    is_black_hole: bool,
}

impl Pipe {
    fn send(&mut self, message: &impl serde::Serialize, now: Moment) {
        let bytes = message::encode(message);
        self.free_at = self.free_at.max(now)
            + Duration::from_secs_f64((bytes.len() + 24) as f64 / self.bytes_a_second);
        self.messages.push_back((self.free_at + self.delay, bytes));
    }

    fn receive<M: serde::de::DeserializeOwned>(&mut self, now: Moment) -> Option<M> {
        self.messages
            .front()
            .filter(|(due, _)| *due <= now && !self.is_black_hole)?;
        Some(message::decode(&self.messages.pop_front()?.1).expect("a message that was encoded"))
    }
}

struct Link {
    sender: Sender,
    receiver: Receiver,
    pulse: Pulse,
    up: Pipe,
    down: Pipe,
    is_welcomed: bool,
}

struct World {
    random: Rng,
    now: Moment,
    order: Order,
    bytes_a_second: f64,
    spool: Vec<Entry>,
    schedule: Schedule,
    store: MemoryStore,
    link: Option<Link>,
    down_until: Moment,
    newest_before_outage: Option<Sequence>,
    is_faulty: bool,
    events: Vec<String>,
    chunk_bytes: usize,
}

/// Stands in for the codec: its bytes depend on the file and on the reference.
fn frame_of(file: &FileInfo, reference: Option<ContentHash>) -> Bytes {
    let seed = FrameId::of(&[file.content.0, reference.map_or([0; 32], |hash| hash.0)].concat());
    seed.0
        .iter()
        .copied()
        .cycle()
        .take(file.length as usize / (1 + usize::from(reference.is_some())) + 1)
        .collect()
}

impl World {
    fn new(seed: u64, is_faulty: bool) -> Self {
        let mut random = Rng::with_seed(seed);
        Self {
            order: if random.bool() {
                Order::NewestFirst
            } else {
                Order::OldestFirst
            },
            bytes_a_second: [1200.0, 8000.0, 250_000.0][random.usize(..3)],
            random,
            now: Moment::ZERO,
            spool: Vec::new(),
            schedule: Schedule::default(),
            store: MemoryStore::default(),
            link: None,
            down_until: Moment::ZERO,
            newest_before_outage: None,
            is_faulty,
            events: Vec::new(),
            chunk_bytes: 0,
        }
    }

    fn add_file(&mut self, length: u64) {
        let sequence = self.spool.len() as u64;
        let file = FileInfo {
            name: format!("{}.uf", sequence % 7)
                .into_bytes()
                .try_into()
                .unwrap(),
            modified: Modified::default(),
            fidelity: Fidelity::Exact,
            sequence: Sequence(sequence),
            strategy: (self.random.u8(..8) > 0).then(|| Strategy(self.random.u32(..2))),
            length,
            content: ContentHash::of(&sequence.to_be_bytes()),
        };
        self.spool.push(Entry {
            id: file.id(),
            file,
            follows_preview: false,
        });
    }

    fn cut(&mut self, outage: Duration) {
        if self.link.take().is_some_and(|link| link.is_welcomed) {
            self.newest_before_outage = self.spool.last().map(|entry| entry.file.sequence);
        }
        self.down_until = self.now + outage;
    }

    fn strike(&mut self) {
        let (fault, outage) = (
            self.random.usize(..9),
            Duration::from_secs(self.random.u64(..90)),
        );
        let names = [
            "cut",
            "ship restart",
            "ship wiped",
            "references lost",
            "frames garbled",
            "frames lost",
            "disk",
            "stall up",
            "stall down",
        ];
        self.events
            .push(format!("{:?}: {}", self.now, names[fault]));
        match (fault, &mut self.link) {
            (1, _) => {
                self.schedule =
                    serde_json::from_slice(&serde_json::to_vec(&self.schedule).unwrap()).unwrap()
            }
            (2, _) => self.schedule = Schedule::default(),
            (3, _) => self.store.references = References::default(),
            (4, _) => self
                .store
                .partial
                .values_mut()
                .flat_map(|frame| frame.first_mut())
                .for_each(|byte| *byte ^= 1),
            (5, _) => self.store.partial.clear(),
            (6, _) => self.store.is_full ^= true,
            (7, Some(link)) => link.up.is_black_hole = true,
            (8, Some(link)) => link.down.is_black_hole = true,
            _ => {}
        }
        if fault <= 2 {
            self.cut(outage);
        }
    }

    fn connect(&mut self) -> Link {
        let (bytes_a_second, delay) = (
            self.bytes_a_second,
            Duration::from_millis(self.random.u64(350..900)),
        );
        let pipe = || Pipe {
            messages: VecDeque::new(),
            free_at: Moment::ZERO,
            bytes_a_second,
            delay,
            is_black_hole: false,
        };
        let (sender, pulse) = (
            Sender::new(TIMEOUT, self.now),
            Pulse::new(TIMEOUT, self.now),
        );
        Link {
            sender,
            receiver: Receiver::new(ABILITIES),
            pulse,
            up: pipe(),
            down: pipe(),
            is_welcomed: false,
        }
    }

    fn step(&mut self) {
        self.now += STEP;
        let Some(mut link) = self
            .link
            .take()
            .or_else(|| (self.now >= self.down_until).then(|| self.connect()))
        else {
            return;
        };
        let outcome = self
            .step_shore(&mut link)
            .and_then(|()| self.step_ship(&mut link));
        let is_stalled = link.up.is_black_hole || link.down.is_black_hole;
        self.link = Some(link);
        if let Err(error) = outcome {
            assert!(
                is_stalled && matches!(error, LinkError::Silent(_)),
                "a sound link was given up: {error}"
            );
            self.events.push(format!("{:?}: {error}", self.now));
            self.cut(Duration::from_secs(1));
        }
    }

    fn step_shore(&mut self, link: &mut Link) -> Result<(), LinkError> {
        while let Some(message) = link.up.receive(self.now) {
            link.pulse.hear(self.now);
            for answer in link.receiver.handle(message, &mut self.store)? {
                link.down.send(&answer, self.now);
                link.pulse.speak(self.now);
            }
        }
        link.pulse
            .poll(self.now)?
            .inspect(|beat| link.down.send(beat, self.now));
        Ok(())
    }

    fn step_ship(&mut self, link: &mut Link) -> Result<(), LinkError> {
        while let Some(message) = link.down.receive(self.now) {
            match link.sender.handle(message, self.now)? {
                Some(Event::Welcomed(_)) => {
                    link.is_welcomed = true;
                    self.schedule
                        .reconnect(&self.spool, self.newest_before_outage);
                }
                Some(Event::Finished { offer, outcome, .. }) => {
                    self.events.push(format!(
                        "{:?}: file {} {outcome:?}",
                        self.now, offer.file.sequence.0
                    ));
                    let is_published = self
                        .store
                        .published
                        .iter()
                        .any(|(published, _)| published.file == offer.file);
                    assert!(
                        is_published || !matches!(outcome, Outcome::Delivered { .. }),
                        "confirmed before it was published"
                    );
                    self.schedule.record(&offer.file, &outcome, self.now);
                }
                None => {}
            }
        }
        link.sender.check(self.now)?;
        let plan = link
            .is_welcomed
            .then(|| self.schedule.next(&self.spool, self.order, self.now))
            .flatten();
        if let Some((plan, entry)) =
            plan.and_then(|plan| Some((plan, self.spool.iter().find(|entry| entry.id == plan.id)?)))
            && link
                .sender
                .current()
                .is_none_or(|offer| offer.file != entry.file)
        {
            let (file, frame) = (entry.file.clone(), frame_of(&entry.file, plan.reference));
            let (is_newest, frame_length) = (self.schedule.is_newest(&file), frame.len() as u64);
            link.sender.offer(
                Offer {
                    file,
                    is_newest,
                    reference: plan.reference,
                    frame: FrameId::of(&frame),
                    frame_length,
                },
                frame,
                self.now,
            );
        }
        while let Some(message) = link
            .sender
            .poll_message(self.now)
            .or_else(|| link.sender.poll_chunk(CHUNK_BYTES, self.now))
        {
            if let ShipMessage::Chunk(chunk) = &message {
                self.chunk_bytes += chunk.len();
            }
            link.up.send(&message, self.now);
        }
        Ok(())
    }

    fn catch_up(&mut self) {
        let deadline = self.now + Duration::from_secs(7200);
        while self
            .spool
            .iter()
            .any(|entry| self.schedule.is_pending(entry.id))
        {
            assert!(self.now < deadline, "the queue never emptied");
            self.step();
        }
    }

    fn run(&mut self) {
        while self.now < STORM {
            if self.random.u32(..450) == 0 {
                let length = self.random.u64(..60_000);
                self.add_file(length);
            }
            if self.is_faulty && self.random.u32(..300) == 0 {
                self.strike();
            }
            self.step();
        }
        self.store.is_full = false;
        self.catch_up();
        assert_eq!(
            self.store.published.len(),
            self.spool.len(),
            "a file was lost or doubled"
        );
        for entry in &self.spool {
            let (offer, frame) = self
                .store
                .published
                .iter()
                .find(|(offer, _)| offer.file == entry.file)
                .expect("a file was lost");
            assert_eq!(
                *frame,
                frame_of(&entry.file, offer.reference),
                "a file was altered"
            );
        }
    }

    fn frame_bytes(&self) -> usize {
        self.store
            .published
            .iter()
            .map(|(_, frame)| frame.len())
            .sum()
    }
}

#[test]
fn every_file_arrives_once_and_intact_under_a_thousand_schedules_of_faults() {
    let replay = std::env::var("UFLINK_SEED")
        .ok()
        .map(|seed| seed.parse::<u64>().expect("UFLINK_SEED is a number"));
    for seed in replay.map_or(0..1000, |seed| seed..seed + 1) {
        let mut world = World::new(seed, true);
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| world.run()));
        if replay.is_some() {
            println!("{}", world.events.join("\n"));
        }
        assert!(outcome.is_ok(), "replay with UFLINK_SEED={seed}");
    }
}

#[test]
fn without_faults_no_byte_is_sent_twice() {
    for seed in 0..50 {
        let mut world = World::new(seed, false);
        world.run();
        assert_eq!(world.chunk_bytes, world.frame_bytes(), "seed {seed}");
    }
}

#[test]
fn a_cut_on_a_slow_link_costs_under_sixteen_kilobytes() {
    for bytes_a_second in [1200.0, 8000.0] {
        let mut world = World {
            bytes_a_second,
            ..World::new(1, false)
        };
        world.add_file(400_000);
        (0..300).for_each(|_| world.step());
        assert!(world.store.published.is_empty() && world.chunk_bytes > 20_000);
        world.cut(Duration::from_secs(60));
        world.catch_up();
        assert!(world.chunk_bytes - world.frame_bytes() < 16_000);
    }
}

#[test]
fn a_fast_link_is_filled_even_if_its_round_trip_has_grown() {
    let mut world = World {
        bytes_a_second: 250_000.0,
        ..World::new(1, false)
    };
    let mut link = world.connect();
    let delays = [&mut link.up, &mut link.down].map(|pipe| std::mem::take(&mut pipe.delay));
    world.link = Some(link);
    (0..10).for_each(|_| world.step());
    let link = world.link.as_mut().unwrap();
    [link.up.delay, link.down.delay] = delays;
    world.add_file(40_000_000);
    world.catch_up();
    let least = world.frame_bytes() as f64 / world.bytes_a_second;
    assert!(
        world.now.as_secs_f64() < 1.2 * least,
        "{:?} against {least}",
        world.now
    );
}

#[test]
fn a_newer_protocol_is_refused_with_advice_on_which_side_to_upgrade() {
    let newer = message::Versions {
        oldest: 7,
        newest: 9,
    };
    let mut receiver = Receiver::new(ABILITIES);
    receiver
        .handle(
            ShipMessage::Hello {
                protocols: newer,
                timeout_ms: 1,
            },
            &mut MemoryStore::default(),
        )
        .unwrap();
    assert!(
        receiver
            .farewell
            .unwrap()
            .to_string()
            .contains("upgrade uflink on the shore")
    );
    let refusal = Sender::new(TIMEOUT, Moment::ZERO)
        .handle(message::ShoreMessage::Incompatible(newer), Moment::ZERO);
    assert!(
        refusal
            .unwrap_err()
            .to_string()
            .contains("upgrade uflink on the ship")
    );
}
