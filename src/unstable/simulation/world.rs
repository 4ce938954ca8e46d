//! One ship, its shores and the link between them, moved through virtual time.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

use uflink_protocol::FileName;
use uflink_protocol::time::{Moment, earliest};

use super::event_queue::Agenda;
use super::fault::{Fault, damage};
use super::invariants::Tally;
use super::models::environment::Scene;
use super::models::network::{Direction, MOST_PATHS};
use super::models::radar_processor::{self, Habit, Stroke};
use super::models::ship_host::Vessel;
use super::models::shore_host::Station;
use super::scenario::Scenario;
use super::timing::Tempo;
use crate::ship::event::{Event, FolderEvent};
use crate::ship::intake::listing::Hint;

const ROOM_ON_A_FULL_DISK: Range<u64> = 0..30_000;
const RESTART_MILLISECONDS: Range<u64> = 1000..10_000;
const MOST_ACTIONS_TO_LIVE: u32 = 40;
const MOST_READS_BEFORE_FAILURE: u32 = 8;
const FILES_IN_A_BURST: Range<usize> = 1..6;
const BURST_FILE_BYTES: Range<usize> = 100..2000;
/// Some files go before the sender can open them, and some once they wait.
const REMOVED_AFTER_MILLISECONDS: [Range<u64>; 2] = [1..100, 100..4000];
const STEPS_OF_A_PUBLICATION: u32 = 4;
/// Longer than the hour for which a refused file is set aside.
const LONGEST_CATCHING_UP: Duration = Duration::from_secs(3 * 3600);
const LOOK_EVERY: Duration = Duration::from_secs(1);

enum Turn {
    /// The processor begins a file, and goes on to others until this moment.
    Begin(Moment),
    Write(Stroke),
    Strike(Fault),
    Mend(Fault, usize),
    /// The processor deletes or replaces a complete file.
    Remove(Fault),
    /// As systemd does.
    Restart,
}

/// A simulation. Any breach of the daemons' promises is a panic.
pub struct World {
    pub(super) scene: Scene,
    vessel: Vessel,
    stations: Vec<Station>,
    turns: Agenda<Turn>,
    is_restart_due: bool,
    files: usize,
    are_hints_lost: bool,
}

impl World {
    /// Starts every daemon.
    pub fn new(scenario: Scenario) -> Self {
        let mut stations = Vec::new();
        for shore in 0..scenario.shores {
            let mut station = Station::default();
            station.disk.shore = shore;
            stations.push(station);
        }
        let mut vessel = Vessel::default();
        vessel.disk.is_life_size = scenario.is_life_size;
        let mut world = Self {
            scene: Scene::new(scenario),
            vessel,
            stations,
            turns: Agenda::default(),
            is_restart_due: false,
            files: 0,
            are_hints_lost: false,
        };
        world.restart();
        world
    }

    /// From now on, prints each fault and each line of the daemons' logs.
    pub fn narrate(&mut self) {
        self.scene.is_narrated = true;
    }

    /// Virtual time since the start.
    pub fn elapsed(&self) -> Duration {
        self.scene.now.since(Moment::BOOT)
    }

    /// What has happened so far.
    pub fn tally(&self) -> &Tally {
        &self.scene.audit.tally
    }

    #[cfg(test)]
    pub(super) fn keep_frames_apart(&mut self) {
        self.vessel.disk.keeps_frames_apart = true;
    }

    #[cfg(test)]
    pub(super) fn kill_ship(&mut self) {
        self.vessel.kill(&mut self.scene);
    }

    /// The ship's, unless it is dead.
    #[cfg(test)]
    pub(super) fn status(&self) -> crate::service::status::daemon_status::Status {
        self.vessel.status(&self.scene).unwrap_or_default()
    }

    /// The radar processor begins a file. Returns how long it will take over it.
    pub fn write(&mut self, bytes: &[u8], extension: &str, habit: Habit) -> Duration {
        let name = self.new_file(bytes, extension);
        self.scene.narrate("radar", &(name.to_string(), habit));
        let mut lasting = Duration::ZERO;
        let tempo = self.tempo();
        for stroke in radar_processor::strokes(&name, bytes, habit, tempo, &mut self.scene.random) {
            lasting = stroke.after;
            self.turns
                .add(self.scene.now + stroke.after, Turn::Write(stroke));
        }
        lasting
    }

    fn new_file(&mut self, bytes: &[u8], extension: &str) -> FileName {
        let name = format!("{}.{extension}", self.files).into_bytes();
        let name = FileName::try_from(name).expect("a name");
        self.files += 1;
        self.scene.audit.written(&name, bytes);
        name
    }

    /// The processor writes this many bytes of a volume, and pauses.
    #[cfg(test)]
    pub(super) fn begin(&mut self, whole: &[u8], written: usize, habit: Habit) -> FileName {
        let name = self.new_file(whole, "uf");
        self.stroke(&name, &whole[..written], habit.hints_in_midst());
        name
    }

    #[cfg(test)]
    pub(super) fn finish(&mut self, name: &FileName, rest: &[u8], habit: Habit) {
        self.stroke(name, rest, habit.hints_at_end());
    }

    fn stroke(&mut self, name: &FileName, appended: &[u8], hints: Vec<Hint>) {
        self.vessel
            .disk
            .append(name, appended, self.scene.file_time());
        if hints.contains(&Hint::RenamedIn) && !self.are_hints_lost {
            self.vessel.disk.judged.insert(name.clone());
        }
        for hint in hints {
            self.hint(FolderEvent::Hint(name.clone(), hint));
        }
    }

    fn write_burst(&mut self, fault: Fault, lasting: Duration) {
        self.scene.slow_intake_until = self.scene.now + lasting;
        for _ in 0..self.scene.random.usize(FILES_IN_A_BURST) {
            let bytes = self.small_file();
            self.write(&bytes, "dat", Habit::RenamesIn);
        }
        for after in REMOVED_AFTER_MILLISECONDS {
            self.turns.add(
                self.scene.now + self.scene.lasting(after),
                Turn::Remove(fault),
            );
        }
    }

    fn small_file(&mut self) -> Vec<u8> {
        let random = &mut self.scene.random;
        radar_processor::noise(random.usize(BURST_FILE_BYTES), random)
    }

    /// A file that comes and goes unknown to the sender is beyond its promise.
    fn remove_a_file(&mut self, fault: Fault) {
        let (disk, scene) = (&mut self.vessel.disk, &mut self.scene);
        let is_replaced = fault == Fault::FileReplaced;
        let mut names = Vec::from_iter(disk.judged.iter().cloned());
        names.retain(|name| disk.is_known_complete(name, &scene.audit));
        names.retain(|name| !is_replaced || name.as_bytes().ends_with(b".dat"));
        // Most often it is one that still waits.
        if scene.random.u32(..4) > 0 {
            names.retain(|name| !scene.audit.has_arrived(name));
        }
        let Some(name) = scene.random.choice(names) else {
            return;
        };
        if self.are_hints_lost || !self.vessel.is_running() {
            return;
        }
        scene.narrate("radar", &(name.to_string(), fault));
        self.vessel.disk.delete(&name);
        if is_replaced {
            let bytes = self.small_file();
            self.scene.audit.replaced(&name, self.scene.now);
            self.scene.audit.written(&name, &bytes);
            self.stroke(&name, &bytes, vec![Hint::RenamedIn]);
        } else {
            scene.audit.deleted(&name, scene.now);
            self.hint(FolderEvent::Hint(name, Hint::Removed));
        }
    }

    fn hint(&mut self, event: FolderEvent) {
        if !self.are_hints_lost {
            self.vessel.tell(Event::Folder(event), &mut self.scene);
        }
    }

    /// Until the ship has seen a whole volume, it cannot tell the start of one.
    pub fn show_a_whole_volume(&mut self) {
        self.write(&radar_processor::volume(0), "uf", Habit::RenamesIn);
        self.pass(LOOK_EVERY);
    }

    /// Files come for as long as the voyage lasts, and faults too if `is_faulty`. Then the budget is
    /// lifted, and everything must arrive.
    pub fn sail(&mut self, is_faulty: bool) {
        self.show_a_whole_volume();
        let end = self.scene.now + self.tempo().voyage;
        self.turns.add(self.scene.now, Turn::Begin(end));
        if is_faulty {
            for at in self.moments(&self.tempo().between_faults, end) {
                let fault = Fault::ALL[self.scene.random.usize(..Fault::ALL.len())];
                self.turns.add(at, Turn::Strike(fault));
            }
        }
        self.pass(self.tempo().voyage);
        self.lift_budget();
        self.catch_up();
        if !self.vessel.disk.reported_losses().is_empty() {
            self.scene.audit.tally.add("reported loss");
        }
    }

    fn tempo(&self) -> &'static Tempo {
        self.scene.audit.scenario.tempo
    }

    fn moments(&mut self, gaps: &Range<u64>, end: Moment) -> Vec<Moment> {
        let mut moments = Vec::new();
        let mut at = self.scene.now + self.scene.lasting(gaps.clone());
        while at < end {
            moments.push(at);
            at = at + self.scene.lasting(gaps.clone());
        }
        moments
    }

    fn lift_budget(&mut self) {
        if self.vessel.is_out_of_budget(&self.scene) {
            self.scene.audit.tally.add("spent budget");
        }
        self.scene.audit.scenario.budget = None;
        self.scene.audit.scenario.spare_budget = None;
        let settings = self.scene.audit.scenario.ship_settings();
        self.vessel.tell(
            Event::Reloaded {
                settings,
                schedules: BTreeMap::new(),
            },
            &mut self.scene,
        );
    }

    /// Runs until every file has arrived, and every daemon is at rest.
    pub fn catch_up(&mut self) {
        let deadline = self.scene.now + LONGEST_CATCHING_UP;
        while let Some(outstanding) = self.outstanding() {
            assert!(self.scene.now < deadline, "{outstanding}");
            self.pass(LOOK_EVERY);
        }
    }

    fn outstanding(&self) -> Option<String> {
        let reported = self.vessel.disk.reported_losses();
        let losses = reported.len() as u64;
        if let Some(pending) = self.scene.audit.outstanding(reported) {
            return Some(pending);
        }
        let ship = self.vessel.status(&self.scene).unwrap_or_default();
        if ship.peers.is_empty() || ship.peers.iter().any(|peer| peer.queue_files != Some(0)) {
            return Some("the ship's queue never emptied".to_owned());
        }
        if ship.drops < losses {
            return Some("a file was lost, and the status does not count it".to_owned());
        }
        if let Some(alarm) = ship
            .alarms
            .iter()
            .find(|alarm| !self.scene.audit.allows_at_rest(alarm.kind))
        {
            return Some(format!("an alarm outlasted its cause: {alarm}"));
        }
        let mut stations = self.stations.iter();
        stations.find_map(|station| station.outstanding(&self.scene))
    }

    /// Lets virtual time pass.
    pub fn pass(&mut self, duration: Duration) {
        let end = self.scene.now + duration;
        self.notice_deaths();
        while let Some(next) = self.next_moment()
            && next <= end
        {
            self.scene.now = next.max(self.scene.now);
            self.step();
            self.notice_deaths();
        }
        self.scene.now = end;
    }

    fn next_moment(&self) -> Option<Moment> {
        let others = [
            self.turns.next(),
            self.scene.network.next_arrival(),
            self.vessel.next_moment(),
        ];
        earliest(self.stations.iter().map(Station::next_moment).chain(others))
    }

    /// Does one thing that is due.
    fn step(&mut self) {
        let scene = &mut self.scene;
        let now = scene.now;
        let is_due = |moment: Option<Moment>| moment.is_some_and(|moment| moment <= now);
        if let Some(turn) = self.turns.pop_due(now) {
            self.take(turn);
        } else if let Some(arrival) = scene.network.pop_due(now) {
            match arrival.direction {
                Direction::ToShip => self.vessel.receive(arrival.wire, arrival.packet, scene),
                Direction::ToShore => {
                    self.stations[arrival.shore].receive(arrival.wire, arrival.packet, scene)
                }
            }
        } else if is_due(self.vessel.next_moment()) {
            self.vessel.step(scene);
        } else if let Some(station) = self
            .stations
            .iter_mut()
            .find(|station| is_due(station.next_moment()))
        {
            station.step(scene);
        }
    }

    fn take(&mut self, turn: Turn) {
        match turn {
            Turn::Begin(end) => {
                let (bytes, extension, habit) = radar_processor::any_file(&mut self.scene.random);
                let finished = self.scene.now + self.write(&bytes, extension, habit);
                let next = finished + self.scene.lasting(self.tempo().between_files.clone());
                if next < end {
                    self.turns.add(next, Turn::Begin(end));
                }
            }
            Turn::Write(stroke) => self.stroke(&stroke.name, &stroke.appended, stroke.hints),
            Turn::Strike(fault) => {
                let lasting = self.scene.lasting(self.tempo().fault_lasts.clone());
                self.strike(fault, lasting);
            }
            Turn::Mend(fault, shore) => self.set(fault, shore, false),
            Turn::Remove(fault) => self.remove_a_file(fault),
            Turn::Restart => self.restart(),
        }
    }

    fn notice_deaths(&mut self) {
        let are_all_running =
            self.vessel.is_running() && self.stations.iter().all(Station::is_running);
        if !are_all_running && !self.is_restart_due {
            self.is_restart_due = true;
            self.turns.add(
                self.scene.now + self.scene.lasting(RESTART_MILLISECONDS),
                Turn::Restart,
            );
        }
    }

    fn restart(&mut self) {
        self.is_restart_due = false;
        for station in &mut self.stations {
            if !station.is_running() {
                station.start(&mut self.scene);
            }
        }
        if !self.vessel.is_running() {
            self.vessel
                .start(self.scene.audit.scenario.ship_settings(), &mut self.scene);
        }
    }

    /// A fault of the shore's strikes one of them. Only some faults use `lasting`.
    pub fn strike(&mut self, fault: Fault, lasting: Duration) {
        let scene = &mut self.scene;
        let shore = scene.random.usize(..self.stations.len());
        let station = &mut self.stations[shore];
        scene.audit.tally.add("fault");
        scene.narrate("fault", &(fault, shore, lasting));
        match fault {
            Fault::StallUp => scene.network.stall(Direction::ToShore),
            Fault::StallDown => scene.network.stall(Direction::ToShip),
            Fault::Congestion => {
                let path = scene.random.usize(..MOST_PATHS);
                scene.network.hold_until(path, scene.now + lasting);
            }
            Fault::ShipKilled => {
                self.vessel.actions_to_live = Some(scene.random.u32(..MOST_ACTIONS_TO_LIVE))
            }
            Fault::SchedulesLost => {
                self.vessel.kill(scene);
                self.vessel.disk.schedules.clear();
            }
            Fault::SpoolRots => self.vessel.disk.damage_an_item(&mut scene.random),
            Fault::FilesTouched => {
                for name in self.vessel.disk.touch(scene.file_time(), &scene.audit) {
                    self.hint(FolderEvent::Hint(name, Hint::Changed));
                }
            }
            Fault::ShoreKilled => station.kill(scene),
            Fault::ShoreKilledPublishing => {
                station.steps_to_live = Some(scene.random.u32(..STEPS_OF_A_PUBLICATION))
            }
            Fault::ReferencesLost => station.disk.references.clear(),
            Fault::ReferencesRot => station
                .disk
                .references
                .values_mut()
                .for_each(|bytes| damage(bytes)),
            Fault::FramesLost => station.disk.frames.clear(),
            Fault::FramesGarbled => station
                .disk
                .frames
                .values_mut()
                .for_each(|bytes| damage(bytes)),
            Fault::DecoderErrs => station.disk.next_decoding_errs = true,
            Fault::FileRequested => {
                if let Some(name) = self.vessel.disk.any_name(&mut scene.random) {
                    station.request(name, scene);
                }
            }
            Fault::ShipReadFails => {
                let reads = scene.random.u32(..MOST_READS_BEFORE_FAILURE);
                self.vessel.disk.reads.before_failure.set(Some(reads));
            }
            Fault::ShoreReadFails => station.disk.reads.before_failure.set(Some(0)),
            Fault::FileDeleted | Fault::FileReplaced => self.write_burst(fault, lasting),
            Fault::ShipReadsFail
            | Fault::ShoreReadsFail
            | Fault::Outage
            | Fault::Blackout
            | Fault::LargePacketsLost
            | Fault::Pause
            | Fault::ShipDiskFull
            | Fault::HintsOverflow
            | Fault::ShoreDiskFull
            | Fault::CommandFails => {
                self.turns
                    .add(scene.now + lasting, Turn::Mend(fault, shore));
                self.set(fault, shore, true);
            }
        }
    }

    /// Begins or ends a fault that lasts.
    fn set(&mut self, fault: Fault, shore: usize, is_on: bool) {
        let scene = &mut self.scene;
        match fault {
            Fault::Outage if is_on => scene.network.fail(scene.now),
            Fault::Outage => scene.network.is_down = false,
            Fault::Blackout if is_on => scene.network.darken(0),
            Fault::Blackout => scene.network.terminals[0].is_dark = false,
            Fault::LargePacketsLost => scene.network.terminals[0].drops_large_packets = is_on,
            Fault::Pause => {
                scene.audit.is_paused = is_on;
                self.vessel.disk.is_paused = is_on;
                self.vessel.tell(Event::Pause(Ok(is_on)), scene);
            }
            Fault::ShipDiskFull if is_on => {
                let disk = &mut self.vessel.disk;
                disk.capacity = Some(disk.spool_bytes() + scene.random.u64(ROOM_ON_A_FULL_DISK));
            }
            Fault::ShipDiskFull => self.vessel.disk.capacity = None,
            Fault::HintsOverflow => {
                self.are_hints_lost = is_on;
                self.vessel.disk.judged.clear();
                self.hint(FolderEvent::Overflow);
            }
            Fault::ShoreDiskFull => self.stations[shore].disk.is_full = is_on,
            Fault::ShipReadsFail => {
                self.vessel.disk.reads.all_fail = is_on;
                scene.audit.removals.become_noticeable(scene.now);
                let mut pause = Ok(self.vessel.disk.is_paused);
                if is_on && scene.random.bool() {
                    pause = Err("Input/output error".to_owned());
                }
                self.vessel.tell(Event::Pause(pause), scene);
            }
            Fault::ShoreReadsFail => self.stations[shore].disk.reads.all_fail = is_on,
            Fault::CommandFails => self.stations[shore].command_fails = is_on,
            _ => {}
        }
    }
}
