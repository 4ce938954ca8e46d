//! What goes into the spool for one file: the file itself, its preview, its alerts.
//!
//! This touches no disk, and parses the file once. A file that cannot be parsed, reduced or
//! searched for storms is still spooled, exactly.

use tracing::{info, warn};

use super::core::{Label, Seen, Setback, Sight, TakeOrder, unwrapped_name};
use super::settings::{Mode, ShipSettings};
use crate::codec::GridShape;
use crate::formats::wrapper::{self, Unwrapped};
use crate::formats::{RadarFile, Rewritten};
use crate::link::message::{Fidelity, FileInfo, MOST_ALERTS, Strategy};
use crate::link::{ContentHash, FileName};
use crate::products::{alert, reduce};
use crate::radar::Outline;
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
    content: ContentHash,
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

pub(crate) struct Prepared {
    /// In the order in which to store them.
    pub parcels: Vec<Parcel>,
    /// What the journal is to say once they are stored.
    pub seen: Seen,
}

/// `sight` is filled in even for a file that is to wait.
pub(crate) fn prepare(
    order: &TakeOrder,
    bytes: Vec<u8>,
    sight: &mut Sight,
) -> Result<Prepared, Setback> {
    let mut seen = order.seen;
    seen.is_taken = true;
    let content = ContentHash::of(&bytes);
    seen.content = Some(content);
    if seen.content == order.earlier_content {
        return Err(Setback::SameContent);
    }
    let parcels = parcels_of(order, unwrap(order, bytes, content)?, sight)?;
    seen.item = parcels.last().map(|parcel| parcel.label.file.id());
    Ok(Prepared { parcels, seen })
}

fn parcels_of(order: &TakeOrder, plain: Plain, sight: &mut Sight) -> Result<Vec<Parcel>, Setback> {
    let grid = grid_of(&plain, &order.settings);
    sight.is_measurement = grid.is_some();
    let findings = match grid {
        Some(grid) => Findings {
            // Grids of one size suit each other as references.
            strategy: Some(Strategy(
                u32::from(grid.rows) << 16 | u32::from(grid.columns),
            )),
            ..Findings::default()
        },
        None => examine(&plain, order, sight)?,
    };
    let parcel = |bytes: Vec<u8>, content, fidelity, strategy| {
        let file = FileInfo {
            name: plain.name.clone(),
            modified: order.seen.stamp.modified,
            fidelity,
            sequence: order.seen.sequence,
            strategy,
            length: bytes.len() as u64,
            content,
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
            vec![parcel(
                plain.bytes,
                plain.content,
                Fidelity::Reduced,
                findings.strategy,
            )]
        }
        None => vec![parcel(
            plain.bytes,
            plain.content,
            Fidelity::Exact,
            findings.strategy,
        )],
        Some(Rewritten { bytes, strategy }) if order.settings.mode == Mode::Reduced => {
            let content = ContentHash::of(&bytes);
            vec![parcel(
                bytes,
                content,
                Fidelity::Reduced,
                Some(Strategy(strategy)),
            )]
        }
        Some(Rewritten { bytes, strategy }) => {
            let content = ContentHash::of(&bytes);
            let preview = parcel(bytes, content, Fidelity::Preview, Some(Strategy(strategy)));
            let mut exact = parcel(
                plain.bytes,
                plain.content,
                Fidelity::Exact,
                findings.strategy,
            );
            exact.label.follows_preview = true;
            vec![preview, exact]
        }
    };
    parcels[0].label.alerts = findings.alerts;
    Ok(parcels)
}

fn unwrap(order: &TakeOrder, bytes: Vec<u8>, content: ContentHash) -> Result<Plain, Setback> {
    let mut unwrapped = Unwrapped::Other;
    if !order.settings.keep_wrapper {
        let limit = order.settings.max_file_size.0;
        unwrapped = contain(|| Ok(wrapper::unwrap(&bytes, limit))).unwrap_or(Unwrapped::Other);
    }
    if let (Unwrapped::Broken, Some(scrutiny)) = (&unwrapped, &order.scrutiny) {
        return Err(Setback::Doubted(scrutiny.of_broken_wrapper(&order.name)));
    }
    match unwrapped {
        Unwrapped::TooLarge => Err(Setback::TooLarge),
        Unwrapped::Broken | Unwrapped::Other => Ok(Plain {
            name: order.name.clone(),
            bytes,
            content,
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
                content: ContentHash::of(&bytes),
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

fn examine(plain: &Plain, order: &TakeOrder, sight: &mut Sight) -> Result<Findings, Setback> {
    let scrutiny = order.scrutiny.as_ref();
    let Ok(Some((file, outline))) = contain(|| Ok(parse(&plain.bytes))) else {
        if let Some(doubt) =
            scrutiny.and_then(|scrutiny| scrutiny.of_other_file(&order.name, &plain.bytes))
        {
            return Err(Setback::Doubted(doubt));
        }
        sight.is_measurement = order.settings.keep_wrapper
            && contain(|| Ok(wrapper::starts_a_volume(&plain.bytes))).unwrap_or(false);
        return Ok(Findings::default());
    };
    let doubt = match scrutiny {
        None => None,
        Some(scrutiny) if plain.was_wrapped => scrutiny.of_wrapped_volume(&outline),
        Some(scrutiny) => contain(|| {
            Ok(scrutiny.of_volume(&outline, file.stops_mid_record(), file.stops_mid_sweep()))
        })
        .unwrap_or(None),
    };
    sight.outline = Some(outline);
    sight.is_measurement = true;
    match doubt {
        Some(doubt) => Err(Setback::Doubted(doubt)),
        None => Ok(derive(&file, &plain.name, order, sight)),
    }
}

/// Makes what the settings ask for beside the file.
fn derive(file: &RadarFile, name: &FileName, order: &TakeOrder, sight: &mut Sight) -> Findings {
    let settings = &order.settings;
    let mut findings = Findings {
        strategy: contain(|| Ok(Strategy(file.strategy()))).ok(),
        is_reduced: file.scan.is_reduced,
        ..Findings::default()
    };
    if settings.alerts && !order.is_second_try {
        let dbz = settings.alert_dbz.unwrap_or(alert::DEFAULT_DBZ);
        match contain(|| Ok(alert::find(&file.scan, dbz)?)) {
            Ok(alerts) => {
                findings.alerts = alerts
                    .iter()
                    .take(MOST_ALERTS)
                    .map(ToString::to_string)
                    .collect()
            }
            Err(error) => warn!(file = %name, "no alerts: {error}"),
        }
    }
    let is_to_be_reduced = match settings.mode {
        Mode::Lossless => false,
        Mode::Reduced => true,
        Mode::PreviewThenLossless => !order.is_second_try,
    };
    if is_to_be_reduced && !findings.is_reduced {
        sight.remarks.extend(settings.profile.misfit(&file.scan));
        match contain(|| Ok(reduce::reduce(file, &settings.profile)?)) {
            Ok(reduced) => findings.reduced = Some(reduced),
            Err(error) => {
                warn!(file = %name, "it goes losslessly, since it cannot be reduced: {error}")
            }
        }
    }
    findings
}

fn parse(bytes: &[u8]) -> Option<(RadarFile<'_>, Outline)> {
    let file = RadarFile::parse(bytes)?;
    let outline = Outline::of(&file.scan);
    Some((file, outline))
}
