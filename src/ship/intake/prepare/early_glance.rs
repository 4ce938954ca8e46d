//! Taking a glance, and the alerts, from the start of a volume.

use std::io::Read;

use uflink_protocol::Layer;
use uflink_protocol::messages::Fidelity;
use uflink_radar::formats::RadarFile;

use super::new_item::{ItemBuilder, NewItem};
use super::products;
use crate::service::runtime::tasks::catch_panic;
use crate::ship::intake::completeness::content_check::ZeroTail;
use crate::ship::intake::early_glance_order::{EarlyGlance, EarlyGlanceOrder, EarlyGlanceResult};
use crate::ship::intake::io::read_file;
use crate::ship::intake::take_order::TakeError;
use crate::ship::spool::items::Item;

/// A volume shows what it is well within this many bytes.
const LONGEST_DOUBT: usize = 1 << 18;

/// Any fault is left for the taking of the whole file to report.
pub(crate) fn read_start(order: &EarlyGlanceOrder) -> Option<Vec<u8>> {
    let settings = &order.settings;
    if order.stamp.length > settings.max_file_size.0 || settings.grid_of(&order.name).is_some() {
        return None;
    }
    let file = read_file::open(&order.name, order.stamp, &order.folders, settings).ok()?;
    let mut bytes = Vec::new();
    file.take(order.stamp.length).read_to_end(&mut bytes).ok()?;
    Some(bytes)
}

/// This touches no disk itself.
pub(crate) fn early_glance(
    order: &EarlyGlanceOrder,
    start: &[u8],
    store: impl FnOnce(NewItem) -> Result<Option<Item>, TakeError>,
) -> EarlyGlanceResult {
    let limit = order.settings.max_file_size.0;
    let file = match catch_panic(|| Ok(RadarFile::parse_within(start, limit))) {
        Ok(Ok(file)) if !file.scan.is_reduced => file,
        Ok(Err(_)) if start.len() < LONGEST_DOUBT => return EarlyGlanceResult::NotYet,
        _ => return EarlyGlanceResult::Never,
    };
    // Zeros that have yet to be filled would show as gates of the other formats.
    let is_unfilled = !file.is_uf() && ZeroTail::of(start).is_long();
    if is_unfilled || !order.has_lowest_tilt(&file.scan) {
        return EarlyGlanceResult::NotYet;
    }
    let Some(glance) = products::coarse_layer(&file, &order.name, Layer::Glance) else {
        return EarlyGlanceResult::Never;
    };
    let mut builder = ItemBuilder {
        name: order.name.clone(),
        modified: order.stamp.modified,
        sequence: order.sequence,
        scanned: Some(products::scan_time(&file, order.stamp.modified)),
        alerts: products::alerts(&file, &order.name, &order.settings),
    };
    match store(builder.pack_reduced(glance, Fidelity::Glance)) {
        Ok(item) => EarlyGlanceResult::Taken(
            EarlyGlance::of(&file.scan, order.sequence),
            item.map(Box::new),
        ),
        Err(_) => EarlyGlanceResult::Never,
    }
}
