//! The ship's disk: the watched folder, and the state that outlasts a process.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

use super::audit::Audit;
use super::xor_codec;
use crate::link::message::Modified;
use crate::link::{FileId, FileName, PeerName};
use crate::ship::core::{
    Day, EncodeOrder, Encoded, EncodingOutcome, FolderEvent, FolderJob, Item, Listing, Schedule,
    Seen, Setback, Stamp, Stored, TakeOrder, Taken, Unreadable,
};
use crate::ship::prepare::prepare;

#[derive(Default)]
pub(super) struct ShipDisk {
    listing: Listing,
    files: BTreeMap<FileName, Vec<u8>>,
    seen: BTreeMap<FileName, Seen>,
    spool: BTreeMap<FileId, (Item, Vec<u8>)>,
    damaged: BTreeSet<FileId>,
    /// As JSON, so that what is not saved is not kept.
    pub schedules: BTreeMap<PeerName, Vec<u8>>,
    pub day: Option<Day>,
    pub is_paused: bool,
    pub is_full: bool,
}

impl ShipDisk {
    pub(super) fn load(&self) -> Stored {
        let parse = |json: &Vec<u8>| serde_json::from_slice(json).expect("a saved schedule");
        let schedules = self
            .schedules
            .iter()
            .map(|(shore, json)| (shore.clone(), parse(json)));
        Stored {
            items: self.spool.values().map(|(item, _)| item.clone()).collect(),
            seen: self.seen.clone(),
            schedules: schedules.collect(),
            day: self.day.clone(),
            is_paused: self.is_paused,
            boot: String::new(),
        }
    }

    /// Returns the name that the file got.
    pub(super) fn write(&mut self, bytes: Vec<u8>, seconds: i64, audit: &mut Audit) -> FileName {
        let name = format!("{}.uf", self.files.len()).into_bytes();
        let name = FileName::try_from(name).expect("a name");
        let modified = Modified {
            seconds,
            nanoseconds: 0,
        };
        audit.written(&name, &bytes);
        self.listing.insert(
            name.clone(),
            Stamp {
                modified,
                changed: modified,
                length: bytes.len() as u64,
            },
        );
        self.files.insert(name.clone(), bytes);
        name
    }

    pub(super) fn save_schedule(&mut self, shore: PeerName, schedule: &Schedule) {
        if !self.is_full {
            self.schedules
                .insert(shore, serde_json::to_vec(schedule).expect("JSON"));
        }
    }

    pub(super) fn remove(&mut self, id: FileId, drops: u64, audit: &mut Audit) {
        let spool_bytes = self.spool.values().map(|(item, _)| item.stored_bytes).sum();
        self.damaged.remove(&id);
        if let Some((item, _)) = self.spool.remove(&id) {
            audit.removed(&item.label.file, spool_bytes, drops);
        }
    }

    pub(super) fn damage_an_item(&mut self, random: &mut fastrand::Rng) {
        self.damaged.extend(random.choice(self.spool.keys()));
    }

    pub(super) fn perform(&mut self, job: FolderJob, audit: &mut Audit) -> Option<FolderEvent> {
        match job {
            FolderJob::List => return Some(FolderEvent::Listed(Ok(self.listing.clone()))),
            FolderJob::FindWriters => return Some(FolderEvent::Writers(BTreeSet::new())),
            FolderJob::Take(order) => {
                let mut items = Vec::new();
                let outcome = self.take(&order, &mut items, audit);
                return Some(FolderEvent::Taken(Taken { items, outcome }));
            }
            FolderJob::Remember(files) => self.seen.extend(files),
            // The journal on disk keeps them until it is next written anew.
            FolderJob::Forget(_) => {}
            FolderJob::SetAside { id, .. } => {
                self.damaged.remove(&id);
                self.spool.remove(&id);
                audit.tally.add("damaged item");
            }
        }
        None
    }

    fn take(
        &mut self,
        order: &TakeOrder,
        items: &mut Vec<Item>,
        audit: &mut Audit,
    ) -> Result<(), Setback> {
        if self.is_full {
            return Err(Setback::CannotStore("no space".to_owned()));
        }
        for parcel in prepare(order, self.files[&order.name].clone())? {
            audit.spooled(&parcel.label.file, &parcel.bytes);
            let item = Item::new(parcel.label, parcel.bytes.len() as u64);
            if let Entry::Vacant(place) = self.spool.entry(item.id) {
                items.push(item.clone());
                place.insert((item, parcel.bytes));
            }
        }
        self.seen.insert(
            order.name.clone(),
            Seen {
                is_taken: true,
                ..order.seen
            },
        );
        Ok(())
    }

    pub(super) fn encode(&self, order: EncodeOrder) -> EncodingOutcome {
        let mut unreadable = Vec::new();
        let frame = self.make_frame(&order, &mut unreadable);
        EncodingOutcome {
            shore: order.shore,
            recipe: order.recipe,
            frame: frame.ok_or_else(|| "its copy cannot be read".to_owned()),
            unreadable,
        }
    }

    fn make_frame(&self, order: &EncodeOrder, unreadable: &mut Vec<Unreadable>) -> Option<Encoded> {
        let file = self.read(&order.item, unreadable)?;
        if let Some(item) = &order.reference
            && let Some(reference) = self.read(item, unreadable)
        {
            let frame = xor_codec::encode(file, Some(reference));
            return Some(Encoded::new(frame, Some(item.label.file.content)));
        }
        Some(Encoded::new(xor_codec::encode(file, None), None))
    }

    fn read(&self, item: &Item, unreadable: &mut Vec<Unreadable>) -> Option<&[u8]> {
        if let Some((_, bytes)) = self.spool.get(&item.id)
            && !self.damaged.contains(&item.id)
        {
            return Some(bytes);
        }
        unreadable.push(Unreadable {
            id: item.id,
            cause: "damaged".to_owned(),
            is_in_folder: true,
        });
        None
    }
}
