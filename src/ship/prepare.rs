//! What goes into the spool for one file: the file itself, its preview, its alerts.
//!
//! This touches no disk, and parses the file once. A file that cannot be parsed, reduced or
//! searched for storms is still spooled, exactly.

use tracing::{info, warn};

use super::core::{Label, Setback, Shape, TakeOrder, unwrapped_name};
use super::settings::{Mode, ShipSettings};
use crate::codec::GridShape;
use crate::formats::wrapper::{self, Unwrapped};
use crate::formats::{RadarFile, Rewritten};
use crate::link::message::{Fidelity, FileInfo, MOST_ALERTS, Strategy};
use crate::link::{ContentHash, FileName};
use crate::products::{alert, reduce};
use crate::service::tasks::contain;

/// One item, ready to be stored.
pub(crate) struct Parcel {
    pub label: Label,
    pub bytes: Vec<u8>,
}

/// The file as it is to be sent.
struct Plain {
    name: FileName,
    bytes: Vec<u8>,
    was_wrapped: bool,
}

/// What a file turned out to hold.
#[derive(Default)]
struct Findings {
    strategy: Option<Strategy>,
    is_reduced: bool,
    alerts: Vec<String>,
    reduced: Option<Rewritten>,
}

/// In the order in which to store them.
pub(crate) fn prepare(order: &TakeOrder, bytes: Vec<u8>) -> Result<Vec<Parcel>, Setback> {
    let plain = unwrap(order, bytes)?;
    let grid = grid_of(&plain, &order.settings);
    let findings = match grid {
        Some(grid) => Findings {
            // Grids of one size suit each other as references.
            strategy: Some(Strategy(
                u32::from(grid.rows) << 16 | u32::from(grid.columns),
            )),
            ..Findings::default()
        },
        None => examine(&plain, order)?,
    };
    let parcel = |bytes: Vec<u8>, fidelity, strategy| {
        let file = FileInfo {
            name: plain.name.clone(),
            modified: order.seen.stamp.modified,
            fidelity,
            sequence: order.seen.sequence,
            strategy,
            length: bytes.len() as u64,
            content: ContentHash::of(&bytes),
        };
        Parcel {
            label: Label {
                file,
                follows_preview: false,
                grid,
                alerts: Vec::new(),
            },
            bytes,
        }
    };

    let mut parcels = match findings.reduced {
        None if findings.is_reduced => {
            vec![parcel(plain.bytes, Fidelity::Reduced, findings.strategy)]
        }
        None => vec![parcel(plain.bytes, Fidelity::Exact, findings.strategy)],
        Some(Rewritten { bytes, strategy }) if order.settings.mode == Mode::Reduced => {
            vec![parcel(bytes, Fidelity::Reduced, Some(Strategy(strategy)))]
        }
        Some(Rewritten { bytes, strategy }) => {
            let preview = parcel(bytes, Fidelity::Preview, Some(Strategy(strategy)));
            let mut exact = parcel(plain.bytes, Fidelity::Exact, findings.strategy);
            exact.label.follows_preview = true;
            vec![preview, exact]
        }
    };
    parcels[0].label.alerts = findings.alerts;
    Ok(parcels)
}

fn unwrap(order: &TakeOrder, bytes: Vec<u8>) -> Result<Plain, Setback> {
    let mut unwrapped = Unwrapped::Other;
    if !order.settings.keep_wrapper {
        let limit = order.settings.max_file_size.0;
        unwrapped = contain(|| Ok(wrapper::unwrap(&bytes, limit))).unwrap_or(Unwrapped::Other);
    }
    match unwrapped {
        Unwrapped::TooLarge => Err(Setback::TooLarge),
        Unwrapped::Broken if order.scrutiny.is_some() => Err(Setback::NotYet),
        Unwrapped::Broken | Unwrapped::Other => Ok(Plain {
            name: order.name.clone(),
            bytes,
            was_wrapped: false,
        }),
        Unwrapped::Volume(wrapper, bytes) => {
            let name = unwrapped_name(&order.name);
            info!(
                file = %order.name,
                sent_as = %name,
                "unwrapped from {}; set keep-wrapper to send the wrapper's bytes",
                wrapper.name()
            );
            Ok(Plain {
                name,
                bytes,
                was_wrapped: true,
            })
        }
    }
}

fn grid_of(plain: &Plain, settings: &ShipSettings) -> Option<GridShape> {
    let shape = settings.grid_of(&plain.name)?;
    if shape.bytes() != plain.bytes.len() as u64 {
        warn!(
            file = %plain.name,
            bytes = plain.bytes.len(),
            "this is not a {shape} grid of 16-bit values, so it goes as an ordinary file; \
             check `grids`"
        );
        return None;
    }
    Some(shape)
}

fn examine(plain: &Plain, order: &TakeOrder) -> Result<Findings, Setback> {
    // A wrapper has an end mark, so what came out of one is whole.
    let scrutiny = if plain.was_wrapped {
        None
    } else {
        order.scrutiny.as_ref()
    };
    let Ok(Some((file, shape))) = contain(|| Ok(parse(&plain.bytes))) else {
        if plain.bytes.is_empty() && scrutiny.is_some() {
            return Err(Setback::NotYet);
        }
        return Ok(Findings::default());
    };
    if scrutiny.is_some_and(|scrutiny| scrutiny.doubts(&shape)) {
        return Err(Setback::NotYet);
    }

    let settings = &order.settings;
    let mut findings = Findings {
        strategy: Some(shape.strategy),
        is_reduced: file.scan.is_reduced,
        ..Findings::default()
    };
    if settings.alerts {
        let dbz = settings.alert_dbz.unwrap_or(alert::DEFAULT_DBZ);
        match contain(|| Ok(alert::find(&file.scan, dbz)?)) {
            Ok(alerts) => {
                findings.alerts = alerts
                    .iter()
                    .take(MOST_ALERTS)
                    .map(ToString::to_string)
                    .collect()
            }
            Err(error) => warn!(file = %plain.name, "no alerts: {error}"),
        }
    }
    if settings.mode != Mode::Lossless && !findings.is_reduced {
        match contain(|| Ok(reduce::reduce(&file, &settings.profile)?)) {
            Ok(reduced) => findings.reduced = Some(reduced),
            Err(error) => {
                warn!(file = %plain.name, "it goes losslessly, since it cannot be reduced: {error}")
            }
        }
    }
    Ok(findings)
}

fn parse(bytes: &[u8]) -> Option<(RadarFile<'_>, Shape)> {
    let file = RadarFile::parse(bytes)?;
    let shape = Shape {
        length: file.length(),
        strategy: Strategy(file.strategy()),
        looks_unfinished: file.looks_unfinished(),
    };
    Some((file, shape))
}
