//! What is made from a volume beside its own bytes: its alerts, and its reduced forms.
//!
//! Whatever cannot be made is left out, and the file still goes.

use tracing::warn;
use uflink_protocol::messages::{Fidelity, MOST_ALERTS, Modified};
use uflink_protocol::{FileName, Layer};
use uflink_radar::formats::{RadarFile, ReducedFile};
use uflink_radar::products::layers::Layout;
use uflink_radar::products::{alert, layers};

use crate::service::runtime::tasks::catch_panic;
use crate::ship::intake::take_order::{Purpose, TakeOrder};
use crate::ship::settings::ship_settings::{Mode, ShipSettings};

/// The glance and the sketch, as far as an order calls for them.
pub(super) fn coarse_layers_for(order: &TakeOrder, has_glance: bool) -> &'static [Fidelity] {
    if order.purpose.is_retake() || !order.settings.is_progressive() {
        &[]
    } else if has_glance {
        &[Fidelity::Sketch]
    } else {
        &[Fidelity::Glance, Fidelity::Sketch]
    }
}

/// Whether the profile's reduced volume goes as a preview or in the file's place, if it goes at
/// all.
pub(super) fn reduction_for(order: &TakeOrder) -> Option<Fidelity> {
    match order.settings.mode {
        _ if order.purpose == Purpose::Requested => None,
        Mode::Lossless => None,
        Mode::Reduced => Some(Fidelity::Reduced),
        _ if order.purpose.is_retake() => None,
        Mode::PreviewThenLossless | Mode::Progressive => Some(Fidelity::Preview),
    }
}

pub(super) fn coarse_layer(file: &RadarFile, name: &FileName, layer: Layer) -> Option<ReducedFile> {
    let made = catch_panic(|| match layer {
        Layer::Glance => Ok(layers::glance(file)?),
        _ => Ok(layers::sketch(file, Layout::Compact)?),
    });
    if let Err(error) = &made {
        warn!(file = %name, "it has no {layer} layer: {error}");
    }
    made.ok()
}

pub(crate) fn reduction(
    file: RadarFile,
    name: &FileName,
    settings: &ShipSettings,
) -> Option<ReducedFile> {
    let made = catch_panic(|| Ok(layers::reduced(file, &settings.profile, Layout::Compact)?));
    match &made {
        Ok(_) => {}
        Err(error) if settings.is_progressive() => {
            warn!(file = %name, "it has no reduced layer: {error}")
        }
        Err(error) => {
            warn!(file = %name, "it goes losslessly, since it cannot be reduced: {error}")
        }
    }
    made.ok()
}

/// The scan time in seconds since 1970. If the headers give none, the file's modification time is
/// used.
pub(crate) fn scan_time(file: &RadarFile, modified: Modified) -> i64 {
    let time = file.scan.time();
    time.map_or(modified.seconds, jiff::Timestamp::as_second)
}

/// There are no alerts unless the settings ask for them.
pub(crate) fn alerts(file: &RadarFile, name: &FileName, settings: &ShipSettings) -> Vec<String> {
    if !settings.alerts {
        return Vec::new();
    }
    let dbz = settings.alert_dbz.unwrap_or(alert::DEFAULT_DBZ);
    match catch_panic(|| Ok(alert::find(&file.scan, dbz)?)) {
        Ok(alerts) => alerts
            .iter()
            .take(MOST_ALERTS)
            .map(ToString::to_string)
            .collect(),
        Err(error) => {
            warn!(file = %name, "no alerts: {error}");
            Vec::new()
        }
    }
}
