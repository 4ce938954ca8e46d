//! Decides which delivered volumes are kept as references for later ones.
//!
//! The shore keeps more than the ship, so that it has whichever one the ship chooses.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::messages::definitions::{FileInfo, Sequence, Strategy};
use crate::messages::hashes::ContentHash;
use crate::messages::layer::Layer;

/// At most this many layers are kept for finer layers that have yet to follow. That is three and a
/// half days of volumes.
const MOST_AWAITED: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Reference {
    pub content: ContentHash,
    sequence: Sequence,
    strategy: Strategy,
    is_reduced: bool,
    /// The layer, if it is a glance or a sketch. Version 1 of the state tells the other two apart
    /// by `is_reduced`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    coarse: Option<Layer>,
    /// A finer layer of its volume is still to come.
    is_awaited: bool,
    /// The file's length, which version 1 of the state does not have.
    #[serde(default)]
    length: u64,
}

/// How much is kept.
#[derive(Clone, Copy)]
struct Capacity {
    /// The last this many files of each class are kept, and so is the newest file of this many
    /// series.
    usual: usize,
    /// A radar that writes a file for each sweep or field has many series, of small files.
    /// The newest of further series are kept within both of these.
    most_series: usize,
    most_bytes: u64,
}

impl Capacity {
    const ABOARD: Self = Self {
        usual: References::SHIP_ROOM,
        most_series: 512,
        most_bytes: 128 << 20,
    };
    const ASHORE: Self = Self {
        usual: 2 * Self::ABOARD.usual,
        most_series: 2 * Self::ABOARD.most_series,
        most_bytes: 2 * Self::ABOARD.most_bytes,
    };
    /// What a shore of release 1.0.0 is sure to hold.
    const NARROW: Self = Self {
        most_series: 0,
        ..Self::ABOARD
    };
}

impl Reference {
    /// `None` for a file that cannot be a reference.
    fn of(file: &FileInfo) -> Option<Self> {
        Some(Self {
            content: file.content,
            sequence: file.sequence,
            strategy: file.strategy?,
            is_reduced: file.layer() != Layer::Exact,
            coarse: Some(file.layer()).filter(|layer| layer.is_coarse()),
            is_awaited: file.fidelity.is_preliminary(),
            length: file.length,
        })
    }

    fn layer(&self) -> Layer {
        match self.coarse {
            Some(layer) => layer,
            None if self.is_reduced => Layer::Reduced,
            None => Layer::Exact,
        }
    }

    fn awaits(&self, file: &FileInfo) -> bool {
        self.is_awaited && self.sequence == file.sequence && self.layer() < file.layer()
    }

    /// The files of one series suit each other best as references.
    fn series(&self) -> (Strategy, Layer) {
        (self.strategy, self.layer())
    }
}

/// In the order in which they were confirmed.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct References(Vec<Reference>);

impl FromIterator<Reference> for References {
    fn from_iter<I: IntoIterator<Item = Reference>>(references: I) -> Self {
        Self(references.into_iter().collect())
    }
}

impl References {
    pub const SHIP_ROOM: usize = 8;

    /// Keeps the last few files, whatever their layers.
    pub fn add_aboard(&mut self, file: &FileInfo) {
        self.add(file);
        self.trim(Capacity::ABOARD, |_| None);
    }

    pub fn narrow_for_old_shore(&mut self) {
        self.trim(Capacity::NARROW, |_| None);
    }

    /// Keeps the last few of each layer. An interrupted frame then finds its reference, however
    /// many coarser layers have passed it.
    pub fn add_ashore(&mut self, file: &FileInfo) {
        self.add(file);
        self.trim(Capacity::ASHORE, |reference| {
            Some((reference.layer(), reference.is_awaited))
        });
    }

    fn add(&mut self, file: &FileInfo) {
        let Some(added) = Reference::of(file) else {
            return;
        };
        self.retain(|reference| reference.content != file.content);
        for reference in &mut self.0 {
            if reference.awaits(file) {
                reference.is_awaited = false;
            }
        }
        self.0.push(added);
    }

    /// Keeps the last files of each class, the newest of each of the last series, and those that
    /// are awaited.
    fn trim(&mut self, room: Capacity, class: impl Fn(&Reference) -> Option<(Layer, bool)>) {
        let newest = self.newest_of_each_series(room);
        let mut counts = BTreeMap::new();
        let mut kept = Vec::new();
        for reference in self.0.iter().rev() {
            let place = counts.entry(class(reference)).or_insert(0);
            *place += 1;
            let reach = if reference.is_awaited {
                MOST_AWAITED
            } else {
                room.usual
            };
            if *place <= reach || newest.get(&reference.series()) == Some(reference) {
                kept.push(*reference);
            }
        }
        kept.reverse();
        self.0 = kept;
    }

    /// The newest file of each of the series that were confirmed last. A backlog confirms older
    /// volumes later.
    fn newest_of_each_series(&self, room: Capacity) -> BTreeMap<(Strategy, Layer), Reference> {
        let mut newest = BTreeMap::<_, Reference>::new();
        let mut bytes: u64 = 0;
        for reference in self.0.iter().rev() {
            let is_better = match newest.get(&reference.series()) {
                Some(so_far) => reference.sequence > so_far.sequence,
                None => {
                    bytes = bytes.saturating_add(reference.length);
                    let has_room = newest.len() < room.most_series && bytes <= room.most_bytes;
                    has_room || newest.len() < room.usual
                }
            };
            if is_better {
                newest.insert(reference.series(), *reference);
            }
        }
        newest
    }

    /// Puts back those of these references that are no longer held, as the oldest.
    pub fn restore(&mut self, mut references: Vec<Reference>) {
        references.retain(|reference| !self.contains(reference.content));
        self.0.splice(..0, references);
    }

    pub fn retain(&mut self, is_kept: impl FnMut(&Reference) -> bool) {
        self.0.retain(is_kept);
    }

    pub fn iter(&self) -> impl Iterator<Item = &Reference> {
        self.0.iter()
    }

    pub fn contains(&self, content: ContentHash) -> bool {
        self.iter().any(|reference| reference.content == content)
    }

    /// The finest layer of the same volume that is coarser than this file.
    pub fn below(&self, file: &FileInfo) -> Option<ContentHash> {
        file.strategy?;
        let lower = self.iter().filter(|reference| reference.awaits(file));
        let finest = lower.max_by_key(|reference| reference.layer())?;
        // One coarse tilt is of no use to a fine layer, and would displace the previous volume.
        if finest.layer() == Layer::Glance && !file.layer().is_coarse() {
            return None;
        }
        Some(finest.content)
    }

    /// The same layer of the nearest volume of the file's strategy, or else of any.
    pub fn nearest(&self, file: &FileInfo) -> Option<ContentHash> {
        let strategy = file.strategy?;
        let alike = self
            .iter()
            .filter(|reference| reference.layer() == file.layer());
        let nearest = alike.min_by_key(|reference| {
            let distance = reference.sequence.0.abs_diff(file.sequence.0);
            (reference.strategy != strategy, distance)
        })?;
        Some(nearest.content)
    }
}
