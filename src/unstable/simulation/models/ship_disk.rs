//! The ship's disk: the watched folder, and the state that outlasts a process.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Cursor;
use std::sync::Arc;

use uflink_protocol::messages::Modified;
use uflink_protocol::messages::catalogue::Catalogue;
use uflink_protocol::{FileId, FileName, PeerName};

use super::{realistic_sizes, xor_codec};
use crate::ship::action::{ScanJob, StateFile, TakeJob};
use crate::ship::core::Stored;
use crate::ship::encode::encode_order::{
    EncodeError, EncodeOrder, Encoded, EncodingOutcome, Unreadable,
};
use crate::ship::event::{Event, FolderEvent};
use crate::ship::intake::complete_file::{CompleteFile, Handle};
use crate::ship::intake::completeness::recent_volumes::RecentVolumes;
use crate::ship::intake::history::drops::Drops;
use crate::ship::intake::history::file_record::FileRecord;
use crate::ship::intake::listing::{FileStat, Listing, ScanOrder, Stamp};
use crate::ship::intake::prepare::log_piece::prepare_piece;
use crate::ship::intake::prepare::new_item::{ItemStore, NewItem};
use crate::ship::intake::prepare::whole_file::prepare;
use crate::ship::intake::source_state::StoredSources;
use crate::ship::intake::state::StoredIntake;
use crate::ship::intake::take_order::{
    ContentInfo, Inspected, Inspection, Purpose, TakeError, TakeOrder, Taken,
};
use crate::ship::limits::budget::{ByteCount, PathCounts};
use crate::ship::spool::items::Item;
use crate::ship::spool::unread_labels::LabelRead;
use crate::unstable::simulation::fault::Reads;
use crate::unstable::simulation::invariants::Invariants;

/// Few enough that a burst of files passes it.
const MOST_HELD: usize = 2;

struct Inode {
    bytes: Vec<u8>,
    stamp: Stamp,
}

/// Stores items by a closure.
struct WithAmpleMemory<F>(F);

impl<F: FnMut(NewItem) -> Result<(), TakeError>> ItemStore for WithAmpleMemory<F> {
    fn add(&mut self, item: NewItem) -> Result<(), TakeError> {
        self.0(item)
    }

    fn wait_for_memory(&mut self, _: u64) {}
}

#[derive(Default)]
pub(crate) struct ShipDisk {
    /// Each name's place in `inodes`.
    names: BTreeMap<FileName, usize>,
    /// Every file that there has been, since one that is held open outlasts its name.
    inodes: Vec<Inode>,
    sources: StoredSources,
    open_files: BTreeSet<FileName>,
    seen: BTreeMap<FileName, FileRecord>,
    losses: Catalogue,
    drops: Drops,
    waiting: Vec<CompleteFile>,
    spool: BTreeMap<FileId, (Item, Vec<u8>)>,
    damaged: BTreeSet<FileId>,
    /// As JSON, so that what is not saved is not kept.
    pub schedules: BTreeMap<PeerName, Vec<u8>>,
    pub day: Option<ByteCount>,
    pub path_days: PathCounts,
    pub is_paused: bool,
    /// Whether even files with the same content get different frames, so that none shares its
    /// bytes.
    pub keeps_frames_apart: bool,
    /// Whether volumes claim the sizes of real ones.
    pub is_life_size: bool,
    /// How large the spool can be, while the disk is nearly full.
    pub capacity: Option<u64>,
    pub reads: Reads,
    /// The files that the running sender knows to be complete, or has been told are.
    pub judged: BTreeSet<FileName>,
}

impl ShipDisk {
    pub(crate) fn load(&self) -> Stored {
        let parse = |json: &Vec<u8>| serde_json::from_slice(json).expect("a saved schedule");
        let schedules = self
            .schedules
            .iter()
            .map(|(shore, json)| (shore.clone(), parse(json)));
        let mut items = Vec::new();
        let mut unsound = Vec::new();
        for &id in self.spool.keys() {
            match self.read_label(id) {
                LabelRead::Sound(item) => items.push(*item),
                other => unsound.push((id, other)),
            }
        }
        Stored {
            items,
            unsound,
            intake: StoredIntake {
                records: self.seen.clone(),
                lost_files: self.losses.clone(),
                drops: self.drops.clone(),
                sources: self.sources.clone(),
                were_open: self.open_files.clone(),
                waiting: self.waiting.clone(),
                most_held: MOST_HELD,
            },
            schedules: schedules.collect(),
            day: self.day.clone(),
            path_days: self.path_days.clone(),
            is_paused: self.is_paused,
            boot: String::new(),
        }
    }

    pub(crate) fn append(&mut self, name: &FileName, bytes: &[u8], now: Modified) {
        let stamp = Stamp {
            modified: now,
            changed: now,
            length: 0,
        };
        let number = *self.names.entry(name.clone()).or_insert(self.inodes.len());
        if number == self.inodes.len() {
            self.inodes.push(Inode {
                bytes: Vec::new(),
                stamp,
            });
        }
        self.judged.remove(name);
        let file = &mut self.inodes[number];
        file.bytes.extend(bytes);
        file.stamp = Stamp {
            length: file.bytes.len() as u64,
            ..stamp
        };
    }

    /// Whether it was renamed in or opened by the sender, and is whole. An empty one never is.
    pub(crate) fn is_known_complete(&self, name: &FileName, invariants: &Invariants) -> bool {
        let is_whole =
            |file: &Inode| !file.bytes.is_empty() && invariants.is_whole(name, &file.bytes);
        self.judged.contains(name) && self.file(name).is_some_and(is_whole)
    }

    pub(crate) fn delete(&mut self, name: &FileName) {
        self.judged.remove(name);
        self.names.remove(name);
    }

    pub(crate) fn rename(&mut self, from: &FileName, to: &FileName, now: Modified) {
        if let Some(number) = self.names.remove(from) {
            self.inodes[number].stamp.changed = now;
            self.names.insert(to.clone(), number);
        }
    }

    pub(crate) fn truncate(&mut self, name: &FileName, now: Modified) {
        if let Some(&number) = self.names.get(name) {
            self.inodes[number].bytes.clear();
            self.append(name, &[], now);
        }
    }

    pub(crate) fn files(&self) -> impl Iterator<Item = (&FileName, &[u8])> {
        let names = self.names.iter();
        names.map(|(name, &number)| (name, &self.inodes[number].bytes[..]))
    }

    pub(crate) fn reported_losses(&self) -> Vec<FileName> {
        self.losses
            .0
            .values()
            .map(|entry| entry.name.clone())
            .collect()
    }

    fn file(&self, name: &FileName) -> Option<&Inode> {
        Some(&self.inodes[*self.names.get(name)?])
    }

    /// Returns every file's name.
    pub(crate) fn touch(&mut self, now: Modified, invariants: &Invariants) -> Vec<FileName> {
        for (name, &number) in &self.names {
            let stamp = &mut self.inodes[number].stamp;
            stamp.changed = now;
            if invariants.has_arrived(name) {
                stamp.modified = now;
            }
        }
        self.names.keys().cloned().collect()
    }

    pub(crate) fn any_name(&self, random: &mut fastrand::Rng) -> Option<FileName> {
        random.choice(self.names.keys()).cloned()
    }

    pub(crate) fn spool_bytes(&self) -> u64 {
        self.spool.values().map(|(item, _)| item.stored_bytes).sum()
    }

    pub(crate) fn save(&mut self, file: StateFile) {
        match file {
            StateFile::Schedule(..) if self.capacity.is_some() => {}
            StateFile::Schedule(shore, schedule) => {
                let json = serde_json::to_vec(&schedule).expect("JSON");
                self.schedules.insert(shore, json);
            }
            StateFile::Budget(day) => self.day = Some(day),
            StateFile::PathBudgets(days) => self.path_days = days,
            StateFile::LostFiles(losses) => self.losses = losses,
            StateFile::Waiting(files) => self.waiting = files,
            StateFile::Drops(drops) => self.drops = drops,
            StateFile::OpenFiles(open) => self.open_files = open.names,
        }
    }

    pub(super) fn check_removal(&self, id: FileId, drops: u64, invariants: &mut Invariants) {
        let is_over_limit = self.spool_bytes() > invariants.scenario.spool_limit;
        if let Some((item, _)) = self.spool.get(&id)
            && !item.label.is_on_request
        {
            invariants.removed(
                &item.label.file,
                is_over_limit || self.capacity.is_some(),
                drops,
            );
        }
    }

    pub(crate) fn remove(&mut self, id: FileId) {
        self.damaged.remove(&id);
        self.spool.remove(&id);
    }

    pub(crate) fn damage_an_item(&mut self, random: &mut fastrand::Rng) {
        self.damaged.extend(random.choice(self.spool.keys()));
    }

    pub(crate) fn scan(&mut self, job: ScanJob) -> Option<Event> {
        match job {
            ScanJob::List(order) => {
                let listing = self.reads.next().map(|()| self.list(&order));
                Some(Event::Folder(order.source, FolderEvent::Listed(listing)))
            }
            ScanJob::Inspect(order) => {
                let source = order.source.clone();
                Some(Event::Folder(
                    source,
                    FolderEvent::Inspected(self.inspect(order)),
                ))
            }
            ScanJob::Respond(_) => None,
        }
    }

    pub(crate) fn perform(&mut self, job: TakeJob, invariants: &mut Invariants) -> Option<Event> {
        match job {
            TakeJob::Take(order) => {
                let taken = self.take(&order, invariants);
                if let Ok(seen) = taken.outcome
                    && order.is_recorded
                {
                    self.seen.insert(order.name, seen);
                }
                return Some(Event::Taken(taken));
            }
            TakeJob::ReadLabels(ids) => {
                let labels = ids.into_iter().map(|id| (id, self.read_label(id)));
                return Some(Event::LabelsRead(labels.collect()));
            }
            TakeJob::Respond(response) => response.send(),
            TakeJob::Remember(files) => self.seen.extend(files),
            // The journal on disk keeps them until it is next written anew.
            TakeJob::Forget(_) => {}
            TakeJob::RememberRecentVolumes(source, recent_volumes) => {
                self.sources.entry(source).or_default().recent_volumes =
                    RecentVolumes::clone(&recent_volumes)
            }
            TakeJob::Drop(id) => self.remove(id),
            TakeJob::SetAside { id, .. } => {
                self.remove(id);
                invariants.tally.add("damaged item");
            }
        }
        None
    }

    fn read_label(&self, id: FileId) -> LabelRead {
        if let Err(error) = self.reads.next() {
            return LabelRead::Failed(error);
        }
        match self.spool.get(&id) {
            Some((item, _)) => LabelRead::Sound(Box::new(item.clone())),
            None => LabelRead::Absent,
        }
    }

    fn list(&self, order: &ScanOrder) -> Listing {
        let mut listing = Listing::default();
        for (name, &number) in &self.names {
            let is_in_folder = order.settings.source_of(name).name == order.source.as_ref();
            if is_in_folder && (order.scope.is_some() || order.names.contains(name)) {
                let found = FileStat {
                    stamp: self.inodes[number].stamp,
                    inode: number as u64,
                };
                listing.files.insert(name.clone(), found);
            }
        }
        listing.missing = order.names.clone();
        listing
            .missing
            .retain(|name| !self.names.contains_key(name));
        listing
    }

    fn inspect(&mut self, order: Inspection) -> Vec<Inspected> {
        let mut files = Vec::new();
        for (name, stamp) in order.files {
            let is_meant =
                |file: &Inode| file.stamp.has_same_data(stamp) || order.logs.contains(&name);
            if !self.file(&name).is_some_and(is_meant) {
                continue;
            }
            self.judged.insert(name.clone());
            let handle = Handle(Arc::new(self.names[&name]));
            files.push(Inspected {
                name,
                // The writer is another user, as under systemd.
                has_writer: None,
                handle: Some(handle).filter(|_| files.len() < order.most_held),
            });
        }
        files
    }

    fn open(&self, order: &TakeOrder) -> Result<&Inode, TakeError> {
        self.reads.next().map_err(TakeError::Unreadable)?;
        let handle = order.handle.as_ref();
        match handle.and_then(|handle| handle.0.downcast_ref::<usize>()) {
            Some(&number) => Ok(&self.inodes[number]),
            None => self.file(&order.name).ok_or(TakeError::Gone),
        }
    }

    fn read_file(&self, order: &TakeOrder) -> Result<Vec<u8>, TakeError> {
        if order.purpose == Purpose::EarlyGlance {
            let mut start = self
                .file(&order.name)
                .map_or(Vec::new(), |file| file.bytes.clone());
            start.truncate(order.record.stamp.length as usize);
            return Ok(start);
        }
        let file = self.open(order)?;
        if !order.matches(file.stamp, &file.bytes) {
            return Err(TakeError::Changed);
        }
        Ok(file.bytes.clone())
    }

    fn take(&mut self, order: &TakeOrder, invariants: &mut Invariants) -> Box<Taken> {
        if order.purpose == Purpose::Requested {
            invariants.tally.add("file fetched on request");
        }
        let is_early = order.purpose == Purpose::EarlyGlance;
        let mut content_info = ContentInfo::default();
        let mut items = Vec::new();
        let read = match order.log {
            Some(_) => self
                .open(order)
                .map(|file| (file.bytes.clone(), file.stamp)),
            None => self
                .read_file(order)
                .map(|bytes| (bytes, order.record.stamp)),
        };
        let mut store = WithAmpleMemory(|new_item| {
            if is_early {
                invariants.tally.add("early glance");
            }
            items.extend(self.store(new_item, invariants)?);
            Ok(())
        });
        let outcome = read.and_then(|(bytes, stamp)| match &order.log {
            Some(log) => prepare_piece(order, log, Cursor::new(bytes), stamp, &mut store),
            None => prepare(order, bytes, &mut content_info, &mut store),
        });
        match outcome {
            _ if is_early => {}
            Ok(_) if !order.is_recorded && order.purpose == Purpose::New => {
                invariants.tally.add("file taken after its removal")
            }
            Err(TakeError::Unreadable(_)) => invariants.tally.add("failed read aboard"),
            Err(TakeError::Doubted(_)) => {
                self.judged.remove(&order.name);
                invariants.removals.excuse(&order.name);
            }
            _ => {}
        }
        Box::new(Taken {
            name: order.name.clone(),
            content_info,
            items,
            outcome,
        })
    }

    /// `None` if the spool has it already.
    fn store(
        &mut self,
        mut new_item: NewItem,
        invariants: &mut Invariants,
    ) -> Result<Option<Item>, TakeError> {
        let file = &mut new_item.label.file;
        if self.spool.contains_key(&file.id()) {
            return Ok(None);
        }
        let mut needed = new_item.bytes.len() as u64;
        if self.is_life_size && file.strategy.is_some() {
            let sizes = realistic_sizes::sizes(file.layer());
            file.length = sizes.file;
            needed = sizes.stored;
        }
        let free = self
            .capacity
            .unwrap_or(u64::MAX)
            .saturating_sub(self.spool_bytes());
        if needed > free {
            invariants.tally.add("full disk aboard");
            return Err(TakeError::DiskFull {
                needed,
                free,
                error: "no space".to_owned(),
            });
        }
        invariants.spooled(file, &new_item.bytes);
        let item = Item::new(new_item.label, needed);
        self.spool.insert(item.id, (item.clone(), new_item.bytes));
        Ok(Some(item))
    }

    pub(crate) fn encode(&self, order: EncodeOrder) -> EncodingOutcome {
        let mut unreadable = Vec::new();
        let frame = self.make_frame(&order, &mut unreadable);
        EncodingOutcome {
            shore: order.shore,
            spec: order.spec,
            frame: frame.ok_or_else(|| EncodeError::Disk("its copy cannot be read".to_owned())),
            unreadable,
        }
    }

    fn make_frame(&self, order: &EncodeOrder, unreadable: &mut Vec<Unreadable>) -> Option<Encoded> {
        let mut file = self.read(&order.item, unreadable)?.to_vec();
        let mut offered = None;
        if order.spec.plan.is_whole_log {
            let own = &order.item.label.file;
            let mut start = self
                .file(&own.name)
                .map_or(Vec::new(), |it| it.bytes.clone());
            start.truncate(own.offset() as usize);
            let (whole, bytes) = order.join_log(start, file);
            (offered, file) = (Some(whole), bytes);
        }
        let mark = if self.keeps_frames_apart {
            order.item.label.file.sequence.0 as xor_codec::Mark
        } else {
            0
        };
        let bases = order
            .bases
            .and_then(|item| Some((&item.label.file, self.read(item, unreadable)?)));
        let mut least_bytes = 0;
        if self.is_life_size && order.item.label.file.strategy.is_some() {
            let layers = [bases.reference, bases.lower].into_iter().flatten();
            let layers = layers.map(|(base, _)| base.layer());
            least_bytes = realistic_sizes::frame_bytes(order.item.label.file.layer(), layers);
        }
        let frame = xor_codec::encode(
            &file,
            bases.and_then(|&(_, bytes)| Some(bytes)),
            mark,
            least_bytes,
        );
        Some(Encoded {
            file: offered,
            ..Encoded::new(frame, bases.and_then(|(base, _)| Some(base.content)))
        })
    }

    fn read(&self, item: &Item, unreadable: &mut Vec<Unreadable>) -> Option<&[u8]> {
        self.reads.next().ok()?;
        if let Some((_, bytes)) = self.spool.get(&item.id)
            && !self.damaged.contains(&item.id)
        {
            return Some(bytes);
        }
        unreadable.push(Unreadable {
            id: item.id,
            cause: "damaged".to_owned(),
        });
        None
    }
}
