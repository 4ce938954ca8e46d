//! Makes the frames that a progressive sender would, with no spool and no link.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::{Result, anyhow};
use uflink_protocol::messages::{Modified, Sequence};
use uflink_protocol::{ContentHash, FileName, Layer};
use uflink_radar::codec::{Bases, Method, Options};
use uflink_radar::scan::SweepSeries;

use super::frame_coding::compress_to_fit;
use crate::ship::encode::method_choice::Effort;
use crate::ship::encode::plans::Plans;
use crate::ship::intake::history::file_record::FileRecord;
use crate::ship::intake::listing::Stamp;
use crate::ship::intake::missing_layers::LayerOutcome;
use crate::ship::intake::prepare::new_item::{ItemStore, NewItem};
use crate::ship::intake::prepare::whole_file::prepare;
use crate::ship::intake::take_order::{ContentInfo, Purpose, TakeError, TakeOrder};
use crate::ship::schedule::path_filter::PathFilter;
use crate::ship::settings::ship_settings::ShipSettings;
use crate::ship::spool::io::spool_folder::ItemContent;
use crate::ship::spool::items::Item;

pub(crate) struct DryRun {
    settings: Arc<ShipSettings>,
    sequence: Sequence,
    sweep_series: Arc<SweepSeries>,
    plans: Plans,
    references: BTreeMap<ContentHash, ItemContent>,
}

/// What one file has come to.
pub(crate) struct CodedFile {
    /// A volume's scan time, in seconds since 1970.
    pub scanned: Option<i64>,
    /// The coarsest comes first.
    pub frames: Vec<FrameLengths>,
    /// Why it lacks a layer, if it does. It completes a sentence about the file.
    pub lack: Option<String>,
}

pub(crate) struct FrameLengths {
    pub layer: Layer,
    /// When it follows the layers below it.
    pub after_lower: usize,
    /// When it goes without them.
    pub alone: usize,
}

impl ItemStore for Vec<NewItem> {
    fn add(&mut self, item: NewItem) -> Result<(), TakeError> {
        self.push(item);
        Ok(())
    }

    fn wait_for_memory(&mut self, _: u64) {}
}

impl DryRun {
    pub(crate) fn new(settings: &ShipSettings) -> Self {
        Self {
            settings: Arc::new(settings.with_only_a_progressive_radar()),
            sequence: Sequence(0),
            sweep_series: Arc::default(),
            plans: Plans::default(),
            references: BTreeMap::new(),
        }
    }

    /// The files that have gone before it serve as its references.
    pub(crate) fn send(&mut self, name: FileName, bytes: Vec<u8>) -> Result<CodedFile> {
        let order = self.next_order(name, bytes.len() as u64);
        let mut info = ContentInfo::default();
        let mut items = Vec::new();
        let record = prepare(&order, bytes, &mut info, &mut items).map_err(|_| {
            anyhow!("it unwraps to more than max-file-size; raise that in the settings")
        })?;
        if let Some(tilt) = info.tilt {
            Arc::make_mut(&mut self.sweep_series).add(tilt);
        }
        let frames = items.into_iter().map(|item| self.encode(item));
        Ok(CodedFile {
            scanned: record.scanned,
            frames: frames.collect::<Result<_>>()?,
            lack: match info.layer_outcome {
                LayerOutcome::Lacking(why) | LayerOutcome::Failed(why) => Some(why),
                _ => None,
            },
        })
    }

    fn next_order(&mut self, name: FileName, length: u64) -> TakeOrder {
        self.sequence.0 += 1;
        let stamp = Stamp {
            modified: Modified::default(),
            changed: Modified::default(),
            length,
        };
        TakeOrder {
            purpose: Purpose::New,
            name,
            record: FileRecord::untaken(stamp, self.sequence),
            handle: None,
            is_recorded: false,
            known_content: None,
            content_check: None,
            early_glance: None,
            log: None,
            recent_volumes: Arc::default(),
            sweep_series: self.sweep_series.clone(),
            folders: Arc::default(),
            settings: self.settings.clone(),
        }
    }

    fn encode(&mut self, new_item: NewItem) -> Result<FrameLengths> {
        let item = Item::new(new_item.label, 0);
        let content = ItemContent {
            bytes: new_item.bytes,
            metadata: Vec::new(),
        };
        let layer = item.layer();
        let mut options = Options::default();
        options.grid = item.label.grid;
        options.max_file_size = self.settings.max_file_size.0;
        options.method = match layer {
            Layer::Glance => Method::Best,
            _ => Effort::Best.method(self.settings.method),
        };

        let plan = self.plans.plan(&item, &[], &PathFilter::open(true, false));
        let length = |lower| {
            let bases = Bases {
                reference: plan.reference,
                lower,
            };
            let bases = bases.and_then(|hash| self.references.get(hash));
            let frame = compress_to_fit(&content, bases, layer, options.clone())?;
            anyhow::Ok(frame.bytes.len())
        };
        let after_lower = length(plan.lower)?;
        // A glance or a sketch never goes alone.
        let differs_alone = plan.lower.is_some() && !layer.is_coarse();
        let alone = if differs_alone {
            length(None)?
        } else {
            after_lower
        };

        let file = &item.label.file;
        self.plans.finish(file, true);
        self.references.insert(file.content, content);
        let kept = self.plans.references();
        self.references.retain(|&hash, _| kept.contains(hash));
        Ok(FrameLengths {
            layer,
            after_lower,
            alone,
        })
    }
}
