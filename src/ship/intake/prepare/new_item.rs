//! One item on its way into the spool.

use uflink_protocol::messages::{Fidelity, FileInfo, Modified, Placement, Sequence, Strategy};
use uflink_protocol::{ContentHash, FileName};
use uflink_radar::formats::ReducedFile;

use crate::ship::intake::take_order::{TakeError, TakeOrder};
use crate::ship::settings::source_settings::Changes;
use crate::ship::spool::items::{Label, MetadataLabel, SourceLabel};

pub(crate) struct NewItem {
    pub label: Label,
    pub bytes: Vec<u8>,
    /// Only a layer has any.
    pub metadata: Vec<u8>,
}

/// Where a file's items go, and what their making may take.
pub(crate) trait ItemStore {
    /// Stores one item durably.
    fn add(&mut self, item: NewItem) -> Result<(), TakeError>;

    /// Returns once this many bytes of `max-memory` are the file's, until it has been taken.
    fn wait_for_memory(&mut self, bytes: u64);
}

pub(crate) type Store<'a> = &'a mut dyn ItemStore;

/// What all the items of one file have in common.
pub(crate) struct ItemBuilder {
    pub name: FileName,
    pub source: Option<SourceLabel>,
    pub modified: Modified,
    pub sequence: Sequence,
    pub placement: Placement,
    /// The alerts go with the first item that is made.
    pub alerts: Vec<String>,
    pub scanned: Option<i64>,
    pub is_upper_tilt: bool,
}

impl ItemBuilder {
    /// `name` is the one that the file has ashore.
    pub(super) fn new(name: FileName, order: &TakeOrder) -> Self {
        Self {
            name,
            source: SourceLabel::of(order.source()),
            modified: order.record.stamp.modified,
            sequence: order.record.sequence,
            placement: match order.source().changes {
                Changes::Replace => Placement::Replace,
                Changes::Keep | Changes::Append => Placement::Keep,
            },
            alerts: Vec::new(),
            scanned: None,
            is_upper_tilt: false,
        }
    }

    pub(crate) fn pack(
        &mut self,
        bytes: Vec<u8>,
        content: ContentHash,
        fidelity: Fidelity,
        strategy: Option<Strategy>,
    ) -> NewItem {
        let file = FileInfo {
            name: self.name.clone(),
            modified: self.modified,
            fidelity,
            sequence: self.sequence,
            strategy,
            length: bytes.len() as u64,
            content,
            placement: self.placement,
        };
        let label = Label {
            file,
            piece: None,
            follows_preview: false,
            grid: None,
            alerts: std::mem::take(&mut self.alerts),
            scanned: self.scanned,
            is_upper_tilt: self.is_upper_tilt,
            is_on_request: false,
            is_translated: false,
            metadata: None,
            source: self.source.clone(),
        };
        NewItem {
            label,
            bytes,
            metadata: Vec::new(),
        }
    }

    pub(super) fn pack_reduced(&mut self, reduced: ReducedFile, fidelity: Fidelity) -> NewItem {
        let content = ContentHash::of(&reduced.bytes);
        let strategy = Some(Strategy(reduced.strategy));
        let mut new_item = self.pack(reduced.bytes, content, fidelity, strategy);
        new_item.label.is_translated = reduced.is_translated;
        new_item.label.metadata = Some(MetadataLabel {
            length: reduced.metadata.len(),
            hash: ContentHash::of(&reduced.metadata),
        });
        new_item.metadata = reduced.metadata;
        new_item
    }
}
