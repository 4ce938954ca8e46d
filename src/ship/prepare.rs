//! What goes into the spool for one file: the file itself, its preview, its alerts.

use std::io;

use tracing::{info, warn};

use super::ShipSettings;
use super::settings::Mode;
use super::spool::{Label, Spool};
use crate::formats::RadarFile;
use crate::formats::wrapper::{self, Unwrapped};
use crate::link::message::{Fidelity, FileInfo, MOST_ALERTS, Modified, Sequence, Strategy};
use crate::link::{ContentHash, FileName};
use crate::products::{alert, reduce};
use crate::service::contain;

pub(super) enum Prepared {
    AsItIs(Vec<u8>),
    Unwrapped(Vec<u8>),
    /// A wrapper that is cut short or damaged.
    Broken(Vec<u8>),
    TooLarge,
}

pub(super) fn unwrapped_name(name: &FileName) -> FileName {
    wrapper::plain_name(name.as_bytes())
        .to_vec()
        .try_into()
        .unwrap_or_else(|_| name.clone())
}

pub(super) fn unwrap(name: &FileName, bytes: Vec<u8>, settings: &ShipSettings) -> Prepared {
    let unwrapped = if settings.keep_wrapper {
        Unwrapped::Other
    } else {
        wrapper::unwrap(&bytes, settings.max_file_size.0)
    };
    match unwrapped {
        Unwrapped::TooLarge => Prepared::TooLarge,
        Unwrapped::Volume(wrapper, bytes) => {
            info!(file = %name, sent_as = %unwrapped_name(name), "unwrapped from {}; set keep-wrapper to send the wrapper's bytes", wrapper.name());
            Prepared::Unwrapped(bytes)
        }
        Unwrapped::Broken => Prepared::Broken(bytes),
        Unwrapped::Other => Prepared::AsItIs(bytes),
    }
}

/// Whether a file looks as one does while it is being written. UF has no end mark, so a
/// volume that is smaller than those before it and unlike all of them is doubted too.
pub(super) fn looks_cut(bytes: &[u8], spool: &Spool) -> bool {
    let Some(volume) = RadarFile::parse(bytes) else {
        return bytes.is_empty();
    };
    let (strategy, mut earlier) = (Some(Strategy(volume.strategy())), spool.entries());
    earlier.retain(|entry| entry.file.strategy.is_some());
    let is_unfamiliar = !earlier.iter().any(|entry| entry.file.strategy == strategy);
    let is_smaller = earlier.iter().any(|entry| {
        entry.file.length > bytes.len() as u64 && entry.file.fidelity == Fidelity::Exact
    });
    volume.looks_unfinished() || (is_unfamiliar && is_smaller)
}

/// A file that cannot be reduced or searched for storms is still spooled, exactly.
pub(super) fn spool(
    spool: &Spool,
    name: FileName,
    bytes: &[u8],
    modified: Modified,
    sequence: Sequence,
    settings: &ShipSettings,
) -> io::Result<()> {
    let grid = settings.grid_of(&name).filter(|shape| {
        let fits = shape.bytes() == bytes.len() as u64;
        if !fits {
            warn!(file = %name, bytes = bytes.len(), "this is not a {shape} grid of 16-bit values, so it goes as an ordinary file; check `grids`");
        }
        fits
    });
    let volume = RadarFile::parse(bytes).filter(|_| grid.is_none());
    let mut alerts = match &volume {
        Some(volume) if settings.alerts => alerts(&name, volume, settings),
        _ => Vec::new(),
    };
    let mut label = |bytes: &[u8], fidelity, follows_preview| {
        let of_grid = grid.map(|shape| u32::from(shape.rows) << 16 | u32::from(shape.columns));
        let strategy = of_grid
            .or_else(|| Some(RadarFile::parse(bytes)?.strategy()))
            .map(Strategy);
        let (length, content) = (bytes.len() as u64, ContentHash::of(bytes));
        let file = FileInfo {
            name: name.clone(),
            modified,
            fidelity,
            sequence,
            strategy,
            length,
            content,
        };
        Label {
            file,
            follows_preview,
            grid,
            alerts: std::mem::take(&mut alerts),
        }
    };
    if volume.as_ref().is_some_and(|volume| volume.scan.is_reduced) {
        return spool.add(label(bytes, Fidelity::Reduced, false), bytes);
    }
    let reduced = volume.filter(|_| settings.mode != Mode::Lossless).and_then(|volume| { let reduced = contain(|| Ok(reduce::reduce(&volume, &settings.profile)?.bytes));
        reduced.inspect_err(|error| warn!(file = %name, "it goes losslessly, since it cannot be reduced: {error}")).ok()
    });
    match reduced {
        Some(reduced) if settings.mode == Mode::Reduced => {
            spool.add(label(&reduced, Fidelity::Reduced, false), &reduced)
        }
        Some(preview) => {
            spool.add(label(&preview, Fidelity::Preview, false), &preview)?;
            spool.add(label(bytes, Fidelity::Exact, true), bytes)
        }
        None => spool.add(label(bytes, Fidelity::Exact, false), bytes),
    }
}

fn alerts(name: &FileName, volume: &RadarFile, settings: &ShipSettings) -> Vec<String> {
    let found = contain(|| {
        Ok(alert::find(
            &volume.scan,
            settings.alert_dbz.unwrap_or(alert::DEFAULT_DBZ),
        )?)
    });
    let found = found
        .inspect_err(|error| warn!(file = %name, "no alerts: {error}"))
        .unwrap_or_default();
    found
        .iter()
        .take(MOST_ALERTS)
        .map(ToString::to_string)
        .collect()
}
