//! What is made from a volume beside its own bytes: its alerts, and its reduced forms.
//!
//! Whatever cannot be made is left out, and the file still goes.

use anyhow::{Result, ensure};
use tracing::warn;
use uflink_protocol::messages::{Fidelity, MOST_ALERTS, Modified};
use uflink_protocol::{FileName, Layer};
use uflink_radar::formats::{RadarFile, ReducedFile};
use uflink_radar::products::alert::{self, AlertError};
use uflink_radar::products::layers::{self, Layout};
use uflink_radar::products::reduce::ReduceError;

use super::new_item::Store;
use crate::service::runtime::tasks::catch_panic;
use crate::service::settings::units::Size;
use crate::ship::intake::missing_layers::LayerOutcome;
use crate::ship::intake::take_order::{Purpose, TakeOrder};
use crate::ship::settings::source_settings::Mode;

/// The glance and the sketch, as far as an order calls for them.
pub(super) fn coarse_layers_for(order: &TakeOrder, has_glance: bool) -> &'static [Fidelity] {
    if order.purpose.is_retake() || !order.source().is_progressive() {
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
    match order.source().mode {
        _ if order.purpose == Purpose::Requested => None,
        Mode::Lossless => None,
        Mode::Reduced => Some(Fidelity::Reduced),
        _ if order.purpose.is_retake() => None,
        Mode::PreviewThenLossless | Mode::Progressive => Some(Fidelity::Preview),
    }
}

/// The scan time in seconds since 1970. If the headers give none, the file's modification time is
/// used.
pub(crate) fn scan_time(file: &RadarFile, modified: Modified) -> i64 {
    let time = file.outline.time();
    time.map_or(modified.seconds, jiff::Timestamp::as_second)
}

/// Makes one file's products, and records what came of that.
pub(crate) struct Products<'a> {
    pub name: &'a FileName,
    pub order: &'a TakeOrder,
    pub outcome: &'a mut LayerOutcome,
}

impl Products<'_> {
    pub(super) fn coarse_layer(&mut self, file: &RadarFile, layer: Layer) -> Option<ReducedFile> {
        self.make(&format!("has no {layer} layer"), || match layer {
            Layer::Glance => Ok(layers::glance(file)?),
            _ => Ok(layers::sketch(file, Layout::Compact)?),
        })
    }

    pub(crate) fn reduction(&mut self, file: &RadarFile, store: Store) -> Option<ReducedFile> {
        let consequence = if self.order.source().is_progressive() {
            "has no reduced layer"
        } else {
            "goes losslessly, since it cannot be reduced"
        };
        let profile = self.order.source().profile;
        let max_memory = self.order.settings.max_memory;
        self.make(consequence, || {
            let needed = Size(layers::memory_to_reduce(file, profile));
            ensure!(
                needed.0 <= max_memory.0,
                "that needs {needed} of memory, and max-memory is {max_memory}; \
                 raise that, or use a profile that keeps fewer fields"
            );
            store.wait_for_memory(needed.0);
            Ok(layers::reduced(file, profile, Layout::Compact)?)
        })
    }

    /// There are no alerts unless the settings ask for them.
    pub(crate) fn alerts(&mut self, file: &RadarFile) -> Vec<String> {
        if !self.order.asks_for_alerts() {
            return Vec::new();
        }
        let dbz = self.order.settings.alert_dbz.unwrap_or(alert::DEFAULT_DBZ);
        let alerts = self.make("has no alerts", || Ok(alert::find(&file.outline, dbz)?));
        alerts
            .iter()
            .flatten()
            .take(MOST_ALERTS)
            .map(ToString::to_string)
            .collect()
    }

    fn make<T>(&mut self, consequence: &str, work: impl FnOnce() -> Result<T>) -> Option<T> {
        let error = match catch_panic(work) {
            Ok(product) => {
                self.outcome.worsen_to(LayerOutcome::Made);
                return Some(product);
            }
            Err(error) => error,
        };
        let why = format!("{consequence}: {error}");
        warn!(file = %self.name, "it {why}");
        self.outcome.worsen_to(if is_lack(&error) {
            LayerOutcome::Lacking(why)
        } else {
            LayerOutcome::Failed(why)
        });
        None
    }
}

/// Whether the file is sound, and only lacks the field or the sweep that is needed.
fn is_lack(error: &anyhow::Error) -> bool {
    use ReduceError::{NoFieldKept, NoReflectivity, NothingKept};
    matches!(
        error.downcast_ref(),
        Some(NoReflectivity | NothingKept | NoFieldKept)
    ) || matches!(
        error.downcast_ref(),
        Some(AlertError::NoReflectivity | AlertError::NoMap)
    )
}
