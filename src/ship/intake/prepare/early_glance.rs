//! Makes a glance, and the alerts, from the start of a volume that is still being written.

use uflink_protocol::Layer;
use uflink_protocol::messages::Fidelity;
use uflink_radar::formats::RadarFile;
use uflink_radar::scan::{FileTilt, SAME_ANGLE, SAME_TILT, Scan, ScanPattern, Sweep};

use super::new_item::{ItemBuilder, Store};
use super::products::{self, Products};
use crate::service::runtime::tasks::catch_panic;
use crate::ship::intake::completeness::content_check::{Doubt, ZeroTail};
use crate::ship::intake::completeness::recent_volumes::RecentVolumes;
use crate::ship::intake::history::file_record::{EarlyGlance, FileRecord};
use crate::ship::intake::missing_layers::LayerOutcome;
use crate::ship::intake::take_order::{TakeError, TakeOrder};

/// A volume shows what it is well within this many bytes.
const LONGEST_UNKNOWN_START: usize = 1 << 18;
/// A new strategy that begins this many degrees up, or fewer, is taken to begin at its lowest tilt.
const LOW_TILT: f64 = 1.5;

pub(super) fn prepare_early_glance(
    order: &TakeOrder,
    start: &[u8],
    store: Store,
) -> Result<FileRecord, TakeError> {
    let not_yet = Err(TakeError::Doubted(Doubt::Start));
    let limit = order.settings.max_file_size.0;
    let file = match catch_panic(|| Ok(RadarFile::parse_within(start, limit))) {
        Ok(Ok(file)) if !file.outline.is_reduced => file,
        Ok(Err(_)) if start.len() < LONGEST_UNKNOWN_START => return not_yet,
        _ => return Err(TakeError::NoEarlyGlance),
    };
    // In the formats that hold arrays, zeros that have yet to be filled would be read as gates.
    let is_unfilled = !file.is_uf() && ZeroTail::of(start).is_long();
    if is_unfilled || !has_lowest_tilt(&file.outline, &order.recent_volumes) {
        return not_yet;
    }
    if order.is_upper_tilt(FileTilt::of(&file.outline).as_ref()) {
        return not_yet;
    }
    // The whole file will show again whatever is wrong with its start.
    let mut products = Products {
        name: &order.name,
        order,
        outcome: &mut LayerOutcome::NotAsked,
    };
    let glance = products.coarse_layer(&file, Layer::Glance);
    let glance = glance.ok_or(TakeError::NoEarlyGlance)?;

    let mut record = order.record;
    let mut builder = ItemBuilder::new(order.name.clone(), order);
    builder.scanned = Some(products::scan_time(&file, record.stamp.modified));
    builder.alerts = products.alerts(&file);
    store.add(builder.pack_reduced(glance, Fidelity::Glance))?;
    record.early_glance = Some(EarlyGlance::of(&file.outline, record.sequence));
    Ok(record)
}

/// Whether the start of a volume holds the whole of the volume's lowest tilt.
fn has_lowest_tilt(start: &Scan, recent_volumes: &RecentVolumes) -> bool {
    let Some(lowest) = start.lowest_sweep() else {
        return false;
    };
    let later = &start.sweeps[lowest.index + 1..];
    if lowest.is_rhi() {
        return !later.is_empty() && start.sweeps.iter().all(Sweep::is_rhi);
    }
    if later.is_empty() && !lowest.is_full_circle() {
        return false;
    }
    if let Some(usual) = recent_volumes.lowest_tilt_of(&ScanPattern::of(start)) {
        return lowest.held_angle <= usual + SAME_ANGLE;
    }
    let is_higher = |sweep: &Sweep| sweep.held_angle > lowest.held_angle + SAME_TILT;
    later.iter().any(is_higher) || (lowest.index == 0 && lowest.held_angle <= LOW_TILT)
}
