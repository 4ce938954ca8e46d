//! The items in the spool. An item is one file, one layer of a volume, or one piece of a log.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use uflink_protocol::messages::catalogue::{Entry, FileStatus};
use uflink_protocol::messages::{FileInfo, Sequence};
use uflink_protocol::{ContentHash, FileId, Layer, PeerName};
use uflink_radar::codec::GridShape;

use super::stored_file;
use crate::ship::settings::ship_settings::ShipSettings;
use crate::ship::settings::source::Source;
use crate::ship::settings::source_settings::Priority;

/// The line of JSON that an item starts with.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Label {
    #[serde(with = "stored_file")]
    pub file: FileInfo,
    /// For a log, the hash of the piece that the item holds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub piece: Option<ContentHash>,
    /// Whether it is an exact file that has a preview or coarser layers, and so goes when the link
    /// is otherwise free.
    pub follows_preview: bool,
    pub grid: Option<GridShape>,
    pub alerts: Vec<String>,
    /// A volume's scan time, in seconds since 1970.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scanned: Option<i64>,
    /// Whether it is one sweep of a volume whose glance was made from another file.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_upper_tilt: bool,
    /// Whether it was taken again because a shore asked for it. It goes only to the shores that
    /// ask.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_on_request: bool,
    /// A UF layer of a file in another format.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_translated: bool,
    /// A layer's metadata, with which the item ends. Releases up to 1.1.0 made none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub metadata: Option<MetadataLabel>,
    /// `None` for a file of the top-level `watch`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub source: Option<SourceLabel>,
}

/// The settings prevail. These stand for a source that has left them, whose items still go.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct SourceLabel {
    pub name: PeerName,
    pub priority: Priority,
    pub paths: Option<Vec<PeerName>>,
}

impl SourceLabel {
    pub(crate) fn of(source: Source) -> Option<Self> {
        Some(Self {
            name: source.name?.clone(),
            priority: source.priority,
            paths: source.paths.map(<[_]>::to_vec),
        })
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct MetadataLabel {
    pub length: usize,
    pub hash: ContentHash,
}

#[derive(Clone)]
pub(crate) struct Item {
    pub id: FileId,
    pub label: Label,
    pub stored_bytes: u64,
    /// Whether its source's mode is other than progressive.
    pub goes_whole: bool,
}

impl Item {
    pub(crate) fn new(label: Label, stored_bytes: u64) -> Self {
        Self {
            id: label.file.id(),
            label,
            stored_bytes,
            goes_whole: false,
        }
    }

    /// Takes on what the settings now say of its source.
    pub(crate) fn follow(&mut self, settings: &ShipSettings) {
        if let Some(source) = settings.source(self.source()) {
            self.goes_whole = !source.is_progressive();
            self.label.source = SourceLabel::of(source);
        }
    }

    pub(crate) fn source(&self) -> Option<&PeerName> {
        Some(&self.label.source.as_ref()?.name)
    }

    pub(crate) fn is_log(&self) -> bool {
        self.label.file.log_place().is_some()
    }

    pub(crate) fn priority(&self) -> Priority {
        let source = self.label.source.as_ref();
        source.map_or(Priority::Normal, |source| source.priority)
    }

    pub(crate) fn layer(&self) -> Layer {
        self.label.file.layer()
    }

    /// Its exact file has an item of its own, so no file is lost with this one.
    pub(crate) fn is_preliminary(&self) -> bool {
        self.label.file.fidelity.is_preliminary()
    }

    /// A shore of release 1.0.0 has no use for such an item. It does not know the layer, or could
    /// not rebuild the exact file from it.
    pub(crate) fn needs_protocol_2(&self) -> bool {
        self.layer().is_coarse() || (self.label.is_translated && self.is_preliminary())
    }

    /// Whether it is one of several forms of a volume.
    pub(crate) fn is_layer(&self) -> bool {
        self.is_preliminary() || self.label.follows_preview
    }

    /// Whether it lies between a glance and an exact file.
    pub(crate) fn is_middle_layer(&self) -> bool {
        self.is_preliminary() && self.layer() > Layer::Glance
    }

    /// Whether both are layers of one volume, and this is the coarser.
    pub(crate) fn is_below(&self, other: &Self) -> bool {
        self.label.file.is_below(&other.label.file)
    }

    pub(crate) fn sequence(&self) -> Sequence {
        self.label.file.sequence
    }

    pub(crate) fn entry(&self, status: FileStatus) -> Entry {
        let Label { file, scanned, .. } = &self.label;
        Entry {
            name: file.name.clone(),
            time: scanned.unwrap_or(file.modified.seconds),
            is_volume: scanned.is_some(),
            status,
        }
    }
}

/// Why the shores still need an item. The weakest need is least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Need {
    None,
    AsReference,
    /// It is the base of a frame that is partly sent.
    ToResume,
    /// A shore has requested it, and would not otherwise be sent it.
    Request,
    Delivery,
}

#[derive(Default)]
pub(crate) struct Spool {
    items: BTreeMap<FileId, Arc<Item>>,
    /// Counts every change, so that others can tell when to look again.
    revision: u64,
    bytes: u64,
}

impl Spool {
    pub(crate) fn add(&mut self, item: Item) {
        self.remove(item.id);
        self.bytes += item.stored_bytes;
        self.items.insert(item.id, Arc::new(item));
    }

    pub(crate) fn remove(&mut self, id: FileId) -> Option<Arc<Item>> {
        self.revision += 1;
        let item = self.items.remove(&id)?;
        self.bytes -= item.stored_bytes;
        Some(item)
    }

    pub(crate) fn follow(&mut self, settings: &ShipSettings) {
        for item in self.items.values_mut() {
            Arc::make_mut(item).follow(settings);
        }
    }

    pub(crate) fn revision(&self) -> u64 {
        self.revision
    }

    pub(crate) fn get(&self, id: FileId) -> Option<&Arc<Item>> {
        self.items.get(&id)
    }

    pub(crate) fn with_content(&self, content: ContentHash) -> Option<&Arc<Item>> {
        self.items().find(|item| item.label.file.content == content)
    }

    pub(crate) fn items(&self) -> impl Iterator<Item = &Arc<Item>> + Clone {
        self.items.values()
    }

    pub(crate) fn newest(&self) -> Option<Sequence> {
        self.items().map(|item| item.sequence()).max()
    }

    pub(crate) fn newest_of(&self, source: Option<&PeerName>) -> Option<Sequence> {
        let own = self.items().filter(|item| item.source() == source);
        own.map(|item| item.sequence()).max()
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.bytes
    }

    pub(crate) fn count(&self) -> usize {
        self.items.len()
    }
}

#[cfg(test)]
impl Item {
    /// Volumes with every layer, each ten times the size of the one below.
    pub(crate) fn samples_in_layers(volumes: u64) -> Vec<Self> {
        use uflink_protocol::messages::Fidelity::{Exact, Glance, Preview, Sketch};
        let mut items = Vec::new();
        for sequence in 0..volumes {
            for (fidelity, bytes) in [
                (Glance, 10),
                (Sketch, 100),
                (Preview, 1000),
                (Exact, 10_000),
            ] {
                let mut item = Self::sample(sequence, 0, fidelity);
                item.label.follows_preview = fidelity == Exact;
                item.stored_bytes = bytes;
                items.push(item);
            }
        }
        items
    }

    /// Makes it one of the source that is named for its priority.
    pub(crate) fn of_priority(mut self, priority: Priority) -> Self {
        self.label.source = Some(SourceLabel {
            name: priority.to_string().try_into().unwrap(),
            priority,
            paths: None,
        });
        self.goes_whole = true;
        self
    }

    /// Its layer's initial and its volume's place.
    pub(crate) fn in_short(&self) -> String {
        let initial = ["g", "s", "r", "e"][self.layer() as usize];
        format!("{initial}{}", self.sequence().0)
    }

    /// An item of 100 bytes.
    pub(crate) fn sample(
        sequence: u64,
        strategy: u32,
        fidelity: uflink_protocol::messages::Fidelity,
    ) -> Self {
        let file = FileInfo {
            name: format!("{sequence}.uf").into_bytes().try_into().unwrap(),
            modified: Default::default(),
            fidelity,
            sequence: Sequence(sequence),
            strategy: Some(uflink_protocol::messages::Strategy(strategy)),
            length: 100,
            content: ContentHash::of(format!("{sequence} {fidelity:?}").as_bytes()),
            placement: Default::default(),
        };
        Self::new(
            Label {
                file,
                piece: None,
                follows_preview: false,
                grid: None,
                alerts: Vec::new(),
                scanned: None,
                is_upper_tilt: false,
                is_on_request: false,
                is_translated: false,
                metadata: None,
                source: None,
            },
            100,
        )
    }
}
