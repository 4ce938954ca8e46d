//! One ship, its shores and the link between them, moved through virtual time.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

use strum::VariantArray;
use uflink_protocol::time::{Moment, earliest};
use uflink_protocol::{FileName, PeerName};

use super::event_queue::EventQueue;
use super::fault::{Fault, damage};
use super::invariants::Counts;
use super::models::environment::Environment;
use super::models::instruments;
use super::models::network::{Direction, MOST_PATHS};
use super::models::radar_processor::{self, WriteStep, WriteStyle};
use super::models::ship_host::ShipHost;
use super::models::shore_host::ShoreHost;
use super::scenario::{BULK, Scenario, URGENT};
use super::timing::Timing;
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
const OTHERS_FOR_EACH_VOLUME: usize = 3;
const STEPS_OF_A_PUBLICATION: u32 = 4;
/// Longer than the hour for which a refused file is set aside.
const LONGEST_CATCHING_UP: Duration = Duration::from_secs(3 * 3600);
const LOOK_EVERY: Duration = Duration::from_secs(1);

enum Turn {
    /// The processor begins a file, and goes on to others until this moment.
    Begin(Moment),
    Write(WriteStep),
    /// Another instrument writes to its source.
    OtherInstrument,
    Strike(Fault),
    Mend(Fault, usize),
    /// The processor deletes or replaces a complete file.
    Remove(Fault),
    /// As systemd does.
    Restart,
}

/// A simulation. Any breach of the daemons' promises is a panic.
pub struct World {
    pub(super) environment: Environment,
    ship_host: ShipHost,
    shore_hosts: Vec<ShoreHost>,
    turns: EventQueue<Turn>,
    is_restart_due: bool,
    files: usize,
    are_hints_lost: bool,
}

impl World {
    /// Starts every daemon.
    pub fn new(scenario: Scenario) -> Self {
        let mut shore_hosts = Vec::new();
        for shore in 0..scenario.shores {
            let mut shore_host = ShoreHost::default();
            shore_host.disk.shore = shore;
            shore_hosts.push(shore_host);
        }
        let mut ship_host = ShipHost::default();
        ship_host.disk.is_life_size = scenario.is_life_size;
        let mut world = Self {
            environment: Environment::new(scenario),
            ship_host,
            shore_hosts,
            turns: EventQueue::default(),
            is_restart_due: false,
            files: 0,
            are_hints_lost: false,
        };
        world.restart();
        world
    }

    /// From now on, prints each fault and each line of the daemons' logs.
    pub fn trace(&mut self) {
        self.environment.is_narrated = true;
    }

    /// Virtual time since the start.
    pub fn elapsed(&self) -> Duration {
        self.environment.now.since(Moment::BOOT)
    }

    /// What has happened so far.
    pub fn tally(&self) -> &Counts {
        &self.environment.invariants.tally
    }

    #[cfg(test)]
    pub(super) fn keep_frames_apart(&mut self) {
        self.ship_host.disk.keeps_frames_apart = true;
    }

    #[cfg(test)]
    pub(super) fn kill_ship(&mut self) {
        self.ship_host.kill(&mut self.environment);
    }

    /// The ship's, unless it is dead.
    #[cfg(test)]
    pub(super) fn status(&self) -> crate::service::status::daemon_status::Status {
        self.ship_host.status(&self.environment).unwrap_or_default()
    }

    /// The radar processor begins a file. Returns how long it will take over it.
    pub fn write(&mut self, bytes: &[u8], extension: &str, write_style: WriteStyle) -> Duration {
        self.write_in("", bytes, extension, write_style)
    }

    /// `folder` is a source's name and a slash, or nothing.
    pub(super) fn write_in(
        &mut self,
        folder: &str,
        bytes: &[u8],
        extension: &str,
        write_style: WriteStyle,
    ) -> Duration {
        let name = self.new_file(folder, bytes, extension);
        self.environment
            .trace("radar", &(name.to_string(), write_style));
        let mut lasting = Duration::ZERO;
        let timing = self.timing();
        for write_step in radar_processor::write_steps(
            &name,
            bytes,
            write_style,
            timing,
            &mut self.environment.random,
        ) {
            lasting = write_step.after;
            self.turns.add(
                self.environment.now + write_step.after,
                Turn::Write(write_step),
            );
        }
        lasting
    }

    fn new_file(&mut self, folder: &str, bytes: &[u8], extension: &str) -> FileName {
        let name = format!("{folder}{}.{extension}", self.files).into_bytes();
        let name = FileName::try_from(name).expect("a name");
        self.files += 1;
        self.environment.invariants.written(&name, bytes);
        name
    }

    /// The processor writes this many bytes of a volume, and pauses.
    #[cfg(test)]
    pub(super) fn begin(
        &mut self,
        whole: &[u8],
        written: usize,
        write_style: WriteStyle,
    ) -> FileName {
        let name = self.new_file("", whole, "uf");
        self.write_step(&name, &whole[..written], write_style.hints_in_midst());
        name
    }

    #[cfg(test)]
    pub(super) fn finish(&mut self, name: &FileName, rest: &[u8], write_style: WriteStyle) {
        self.write_step(name, rest, write_style.hints_at_end());
    }

    fn write_step(&mut self, name: &FileName, appended: &[u8], hints: Vec<Hint>) {
        self.ship_host
            .disk
            .append(name, appended, self.environment.file_time());
        if hints.contains(&Hint::RenamedIn) && !self.are_hints_lost {
            self.ship_host.disk.judged.insert(name.clone());
        }
        for hint in hints {
            self.hint(name.clone(), hint);
        }
    }

    fn write_burst(&mut self, fault: Fault, lasting: Duration) {
        self.environment.slow_intake_until = self.environment.now + lasting;
        for _ in 0..self.environment.random.usize(FILES_IN_A_BURST) {
            let bytes = self.small_file();
            self.write(&bytes, "dat", WriteStyle::RenamesIn);
        }
        for after in REMOVED_AFTER_MILLISECONDS {
            self.turns.add(
                self.environment.now + self.environment.lasting(after),
                Turn::Remove(fault),
            );
        }
    }

    fn small_file(&mut self) -> Vec<u8> {
        let random = &mut self.environment.random;
        radar_processor::noise(random.usize(BURST_FILE_BYTES), random)
    }

    /// A file that comes and goes unknown to the sender is beyond its promise.
    fn remove_a_file(&mut self, fault: Fault) {
        let (disk, environment) = (&mut self.ship_host.disk, &mut self.environment);
        let is_replaced = fault == Fault::FileReplaced;
        let mut names = Vec::from_iter(disk.judged.iter().cloned());
        names.retain(|name| disk.is_known_complete(name, &environment.invariants));
        names.retain(|name| !is_replaced || name.as_bytes().ends_with(b".dat"));
        // Most often it is one that still waits.
        if environment.random.u32(..4) > 0 {
            names.retain(|name| !environment.invariants.has_arrived(name));
        }
        let Some(name) = environment.random.choice(names) else {
            return;
        };
        if self.are_hints_lost || !self.ship_host.is_running() {
            return;
        }
        environment.trace("radar", &(name.to_string(), fault));
        self.ship_host.disk.delete(&name);
        if is_replaced {
            let bytes = self.small_file();
            self.environment
                .invariants
                .replaced(&name, self.environment.now);
            self.environment.invariants.written(&name, &bytes);
            self.write_step(&name, &bytes, vec![Hint::RenamedIn]);
        } else {
            environment.invariants.deleted(&name, environment.now);
            self.hint(name, Hint::Removed);
        }
    }

    fn run_other_instrument(&mut self) {
        let (disk, environment) = (&mut self.ship_host.disk, &mut self.environment);
        let hints = match environment.random.u32(..8) {
            0 => return self.write_small_file(URGENT),
            1 => return self.write_small_file(BULK),
            2 | 3 => instruments::replace_picture(disk, environment),
            _ => instruments::write_log(disk, environment),
        };
        for (name, hint) in hints {
            self.hint(name, hint);
        }
    }

    fn write_small_file(&mut self, source: &str) {
        let bytes = self.small_file();
        self.write_in(&format!("{source}/"), &bytes, "dat", WriteStyle::RenamesIn);
    }

    fn hint(&mut self, name: FileName, hint: Hint) {
        self.tell_of_folder(name.first_folder(), FolderEvent::Hint(name, hint));
    }

    fn tell_of_folder(&mut self, source: Option<PeerName>, event: FolderEvent) {
        if !self.are_hints_lost {
            self.ship_host
                .tell(Event::Folder(source, event), &mut self.environment);
        }
    }

    /// Until the ship has seen a whole volume, it cannot tell the start of one.
    pub fn show_a_whole_volume(&mut self) {
        self.write(&radar_processor::volume(0), "uf", WriteStyle::RenamesIn);
        self.pass(LOOK_EVERY);
    }

    /// Files come for as long as the voyage lasts, and faults too if `is_faulty`. Then the budget
    /// is lifted, and everything must arrive.
    pub fn sail(&mut self, is_faulty: bool) {
        self.show_a_whole_volume();
        let end = self.environment.now + self.timing().voyage;
        self.turns.add(self.environment.now, Turn::Begin(end));
        if self.environment.invariants.scenario.has_sources {
            for _ in 0..OTHERS_FOR_EACH_VOLUME {
                for at in self.moments(&self.timing().between_files, end) {
                    self.turns.add(at, Turn::OtherInstrument);
                }
            }
        }
        if is_faulty {
            for at in self.moments(&self.timing().between_faults, end) {
                let fault = Fault::VARIANTS[self.environment.random.usize(..Fault::VARIANTS.len())];
                self.turns.add(at, Turn::Strike(fault));
            }
        }
        self.pass(self.timing().voyage);
        self.lift_budget();
        self.catch_up();
        if !self.ship_host.disk.reported_losses().is_empty() {
            self.environment.invariants.tally.add("reported loss");
        }
    }

    fn timing(&self) -> &'static Timing {
        self.environment.invariants.scenario.timing
    }

    fn moments(&mut self, gaps: &Range<u64>, end: Moment) -> Vec<Moment> {
        let mut moments = Vec::new();
        let mut at = self.environment.now + self.environment.lasting(gaps.clone());
        while at < end {
            moments.push(at);
            at = at + self.environment.lasting(gaps.clone());
        }
        moments
    }

    fn lift_budget(&mut self) {
        if self.ship_host.is_out_of_budget(&self.environment) {
            self.environment.invariants.tally.add("spent budget");
        }
        self.environment.invariants.scenario.budget = None;
        self.environment.invariants.scenario.monthly_budget = None;
        self.environment.invariants.scenario.spare_budget = None;
        let settings = self.environment.invariants.scenario.ship_settings();
        self.ship_host.tell(
            Event::Reloaded {
                settings,
                schedules: BTreeMap::new(),
                sources: BTreeMap::new(),
            },
            &mut self.environment,
        );
    }

    /// Runs until every file has arrived, and every daemon is at rest.
    pub fn catch_up(&mut self) {
        let deadline = self.environment.now + LONGEST_CATCHING_UP;
        while let Some(outstanding) = self.outstanding() {
            assert!(self.environment.now < deadline, "{outstanding}");
            self.pass(LOOK_EVERY);
        }
    }

    fn outstanding(&self) -> Option<String> {
        let reported = self.ship_host.disk.reported_losses();
        let losses = reported.len() as u64;
        let invariants = &self.environment.invariants;
        let of_changing = (0..self.shore_hosts.len()).find_map(|shore| {
            let aboard = self.ship_host.disk.files();
            invariants.changing.outstanding(
                shore,
                invariants.scenario.has_old_shores,
                aboard,
                &reported,
            )
        });
        if let Some(pending) = of_changing.or_else(|| invariants.outstanding(reported)) {
            return Some(pending);
        }
        let ship = self.ship_host.status(&self.environment).unwrap_or_default();
        if ship.peers.is_empty() || ship.peers.iter().any(|peer| peer.queue_files != Some(0)) {
            return Some("the ship's queue never emptied".to_owned());
        }
        if ship.drops < losses {
            return Some("a file was lost, and the status does not count it".to_owned());
        }
        if let Some(alarm) = ship
            .alarms
            .iter()
            .find(|alarm| !self.environment.invariants.allows_at_rest(alarm.kind))
        {
            return Some(format!("an alarm outlasted its cause: {alarm}"));
        }
        let mut shore_hosts = self.shore_hosts.iter();
        shore_hosts.find_map(|shore_host| shore_host.outstanding(&self.environment))
    }

    /// Lets virtual time pass.
    pub fn pass(&mut self, duration: Duration) {
        let end = self.environment.now + duration;
        self.notice_deaths();
        while let Some(next) = self.next_moment()
            && next <= end
        {
            self.environment.now = next.max(self.environment.now);
            self.step();
            self.notice_deaths();
        }
        self.environment.now = end;
    }

    fn next_moment(&self) -> Option<Moment> {
        let others = [
            self.turns.next(),
            self.environment.network.next_arrival(),
            self.ship_host.next_moment(),
        ];
        earliest(
            self.shore_hosts
                .iter()
                .map(ShoreHost::next_moment)
                .chain(others),
        )
    }

    /// Does one thing that is due.
    fn step(&mut self) {
        let environment = &mut self.environment;
        let now = environment.now;
        let is_due = |moment: Option<Moment>| moment.is_some_and(|moment| moment <= now);
        if let Some(turn) = self.turns.pop_due(now) {
            self.take(turn);
        } else if let Some(arrival) = environment.network.pop_due(now) {
            match arrival.direction {
                Direction::ToShip => {
                    self.ship_host
                        .receive(arrival.wire, arrival.packet, environment)
                }
                Direction::ToShore => self.shore_hosts[arrival.shore].receive(
                    arrival.wire,
                    arrival.packet,
                    environment,
                ),
            }
        } else if is_due(self.ship_host.next_moment()) {
            self.ship_host.step(environment);
        } else if let Some(shore_host) = self
            .shore_hosts
            .iter_mut()
            .find(|shore_host| is_due(shore_host.next_moment()))
        {
            shore_host.step(environment);
        }
    }

    fn take(&mut self, turn: Turn) {
        match turn {
            Turn::Begin(end) => {
                let (bytes, extension, write_style) =
                    radar_processor::any_file(&mut self.environment.random);
                let finished = self.environment.now + self.write(&bytes, extension, write_style);
                let next = finished
                    + self
                        .environment
                        .lasting(self.timing().between_files.clone());
                if next < end {
                    self.turns.add(next, Turn::Begin(end));
                }
            }
            Turn::Write(write_step) => {
                self.write_step(&write_step.name, &write_step.appended, write_step.hints)
            }
            Turn::OtherInstrument => self.run_other_instrument(),
            Turn::Strike(fault) => {
                let lasting = self.environment.lasting(self.timing().fault_lasts.clone());
                self.inject_fault(fault, lasting);
            }
            Turn::Mend(fault, shore) => self.set(fault, shore, false),
            Turn::Remove(fault) => self.remove_a_file(fault),
            Turn::Restart => self.restart(),
        }
    }

    fn notice_deaths(&mut self) {
        let are_all_running =
            self.ship_host.is_running() && self.shore_hosts.iter().all(ShoreHost::is_running);
        if !are_all_running && !self.is_restart_due {
            self.is_restart_due = true;
            self.turns.add(
                self.environment.now + self.environment.lasting(RESTART_MILLISECONDS),
                Turn::Restart,
            );
        }
    }

    fn restart(&mut self) {
        self.is_restart_due = false;
        for shore_host in &mut self.shore_hosts {
            if !shore_host.is_running() {
                shore_host.start(&mut self.environment);
            }
        }
        if !self.ship_host.is_running() {
            self.ship_host.start(
                self.environment.invariants.scenario.ship_settings(),
                &mut self.environment,
            );
        }
    }

    /// A fault of the shore's strikes one of them. Only some faults use `lasting`.
    pub fn inject_fault(&mut self, fault: Fault, lasting: Duration) {
        let environment = &mut self.environment;
        let shore = environment.random.usize(..self.shore_hosts.len());
        let shore_host = &mut self.shore_hosts[shore];
        environment.invariants.tally.add("fault");
        environment.trace("fault", &(fault, shore, lasting));
        match fault {
            Fault::StallUp => environment.network.stall(Direction::ToShore),
            Fault::StallDown => environment.network.stall(Direction::ToShip),
            Fault::Congestion => {
                let path = environment.random.usize(..MOST_PATHS);
                environment
                    .network
                    .hold_until(path, environment.now + lasting);
            }
            Fault::ShipKilled => {
                self.ship_host.actions_to_live =
                    Some(environment.random.u32(..MOST_ACTIONS_TO_LIVE))
            }
            Fault::SchedulesLost => {
                self.ship_host.kill(environment);
                self.ship_host.disk.schedules.clear();
            }
            Fault::SpoolRots => self.ship_host.disk.damage_an_item(&mut environment.random),
            Fault::FilesTouched => {
                for name in self
                    .ship_host
                    .disk
                    .touch(environment.file_time(), &environment.invariants)
                {
                    self.hint(name, Hint::Changed);
                }
            }
            Fault::ShoreKilled => shore_host.kill(environment),
            Fault::ShoreKilledPublishing => {
                shore_host.steps_to_live = Some(environment.random.u32(..STEPS_OF_A_PUBLICATION))
            }
            Fault::ReferencesLost => {
                shore_host.disk.references.clear();
                shore_host.disk.logs.clear();
            }
            Fault::ReferencesRot => shore_host
                .disk
                .references
                .values_mut()
                .for_each(|bytes| damage(bytes)),
            Fault::FramesLost => shore_host.disk.frames.clear(),
            Fault::FramesGarbled => shore_host
                .disk
                .frames
                .values_mut()
                .for_each(|bytes| damage(bytes)),
            Fault::DecoderErrs => shore_host.disk.next_decoding_errs = true,
            Fault::FileRequested => {
                if let Some(name) = self.ship_host.disk.any_name(&mut environment.random) {
                    shore_host.request(name, environment);
                }
            }
            Fault::ShipReadFails => {
                let reads = environment.random.u32(..MOST_READS_BEFORE_FAILURE);
                self.ship_host.disk.reads.before_failure.set(Some(reads));
            }
            Fault::ShoreReadFails => shore_host.disk.reads.before_failure.set(Some(0)),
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
                    .add(environment.now + lasting, Turn::Mend(fault, shore));
                self.set(fault, shore, true);
            }
        }
    }

    /// Begins or ends a fault that lasts.
    fn set(&mut self, fault: Fault, shore: usize, is_on: bool) {
        let environment = &mut self.environment;
        match fault {
            Fault::Outage if is_on => environment.network.fail(environment.now),
            Fault::Outage => environment.network.is_down = false,
            Fault::Blackout if is_on => environment.network.black_out(0),
            Fault::Blackout => environment.network.terminals[0].is_dark = false,
            Fault::LargePacketsLost => environment.network.terminals[0].drops_large_packets = is_on,
            Fault::Pause => {
                environment.invariants.is_paused = is_on;
                self.ship_host.disk.is_paused = is_on;
                self.ship_host.tell(Event::Pause(Ok(is_on)), environment);
            }
            Fault::ShipDiskFull if is_on => {
                let disk = &mut self.ship_host.disk;
                disk.capacity =
                    Some(disk.spool_bytes() + environment.random.u64(ROOM_ON_A_FULL_DISK));
            }
            Fault::ShipDiskFull => self.ship_host.disk.capacity = None,
            Fault::HintsOverflow => {
                self.are_hints_lost = is_on;
                self.ship_host.disk.judged.clear();
                for source in environment.invariants.scenario.ship_settings().sources() {
                    self.tell_of_folder(source.name.cloned(), FolderEvent::Overflow);
                }
            }
            Fault::ShoreDiskFull => self.shore_hosts[shore].disk.is_full = is_on,
            Fault::ShipReadsFail => {
                self.ship_host.disk.reads.all_fail = is_on;
                environment
                    .invariants
                    .removals
                    .become_noticeable(environment.now);
                let mut pause = Ok(self.ship_host.disk.is_paused);
                if is_on && environment.random.bool() {
                    pause = Err("Input/output error".to_owned());
                }
                self.ship_host.tell(Event::Pause(pause), environment);
            }
            Fault::ShoreReadsFail => self.shore_hosts[shore].disk.reads.all_fail = is_on,
            Fault::CommandFails => self.shore_hosts[shore].command_fails = is_on,
            _ => {}
        }
    }
}
