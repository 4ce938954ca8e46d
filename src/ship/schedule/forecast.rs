//! What one shore can expect of its link: when the next volume is due, and what each layer costs.

use std::collections::BTreeMap;
use std::time::Duration;

use uflink_protocol::messages::Sequence;
use uflink_protocol::time::Moment;
use uflink_protocol::{Layer, PeerName};

use crate::ship::settings::source::SourceName;
use crate::ship::settings::source_settings::Priority;
use crate::ship::ship_view::ShipView;
use crate::ship::spool::items::{Item, Spool};

/// How far each new frame moves the estimate for its layer, from 0 to 1.
const LEARNING_RATE: f64 = 0.5;
/// These shares were measured on a squall line. They stand until this radar's own are known.
const USUAL_SKETCH_SHARE: f64 = 0.15;
const USUAL_SHARE: f64 = 0.25;

/// Of one source's volumes that have more than a glance.
#[derive(Default)]
struct NewestVolume {
    any: Option<Sequence>,
    /// One that is no upper tilt.
    with_lowest_tilt: Option<Sequence>,
}

#[derive(Default)]
pub(crate) struct Forecast {
    newest: BTreeMap<SourceName, NewestVolume>,
    /// When the last of those was first seen, of the sources that are not bulk.
    last_seen: Moment,
    /// For each layer, a frame's length as a share of its item's size in the spool.
    shares: BTreeMap<Layer, f64>,
}

impl Forecast {
    pub(crate) fn look_at_spool(&mut self, spool: &Spool, now: Moment) {
        let items = spool.items();
        let volumes = items.filter(|item| item.is_layer() && item.layer() > Layer::Glance);
        for item in volumes {
            let sequence = Some(item.sequence());
            let newest = self.newest.entry(item.source().cloned()).or_default();
            if !item.label.is_upper_tilt {
                newest.with_lowest_tilt = newest.with_lowest_tilt.max(sequence);
            }
            if sequence > newest.any && item.priority() != Priority::Bulk {
                self.last_seen = now;
            }
            newest.any = newest.any.max(sequence);
        }
    }

    pub(crate) fn newest(&self, source: Option<&PeerName>) -> Option<Sequence> {
        self.newest.get(&source.cloned())?.any
    }

    pub(crate) fn newest_lowest_tilt(&self, source: Option<&PeerName>) -> Option<Sequence> {
        self.newest.get(&source.cloned())?.with_lowest_tilt
    }

    pub(crate) fn time_to_next_volume(&self, view: &ShipView) -> Duration {
        (self.last_seen + view.volume_interval).since(view.now.moment)
    }

    pub(crate) fn learn(&mut self, item: &Item, frame_bytes: usize) {
        if item.is_layer() {
            let latest = frame_bytes as f64 / item.stored_bytes.max(1) as f64;
            let share = self.shares.entry(item.layer()).or_insert(latest);
            *share += LEARNING_RATE * (latest - *share);
        }
    }

    /// The likely length of the item's frame.
    pub(crate) fn cost(&self, item: &Item) -> u64 {
        if !item.is_layer() {
            return item.stored_bytes;
        }
        let usual = match item.layer() {
            Layer::Sketch => USUAL_SKETCH_SHARE,
            _ => USUAL_SHARE,
        };
        let share = self.shares.get(&item.layer()).unwrap_or(&usual);
        (share * item.stored_bytes as f64) as u64
    }
}
