//! What goes into the spool for one file: the file itself, its reduced forms, its alerts.
//!
//! This touches no disk, and parses the file once. A file that cannot be parsed, reduced or
//! searched for storms is still spooled, exactly.

use tracing::{info, warn};
use uflink_protocol::messages::{Fidelity, Strategy};
use uflink_protocol::{ContentHash, FileId, FileName};
use uflink_radar::codec::GridShape;
use uflink_radar::formats::RadarFile;
use uflink_radar::formats::array_based::ParseError;
use uflink_radar::formats::wrapper::{self, Unwrapped};
use uflink_radar::products::reduce;
use uflink_radar::scan::{FileTilt, ScanPattern};

use super::early_glance::prepare_early_glance;
use super::new_item::{ItemBuilder, Store};
use super::products::{self, Products};
use crate::service::runtime::tasks::catch_panic;
use crate::ship::intake::completeness::content_check::ZeroTail;
use crate::ship::intake::history::file_record::FileRecord;
use crate::ship::intake::listing::unwrapped_name;
use crate::ship::intake::missing_layers::LayerOutcome;
use crate::ship::intake::take_order::{ContentInfo, Purpose, TakeError, TakeOrder};
use crate::ship::settings::ship_settings::ShipSettings;

/// The file as it is to be sent.
struct Plain {
    name: FileName,
    bytes: Vec<u8>,
    content: ContentHash,
    was_wrapped: bool,
}

/// How the file's own bytes are to go.
struct Findings {
    strategy: Option<Strategy>,
    fidelity: Fidelity,
    follows_preview: bool,
    /// The reduced volume that goes in their place.
    replacement: Option<FileId>,
}

impl Findings {
    fn exact(strategy: Option<Strategy>) -> Self {
        Self {
            strategy,
            fidelity: Fidelity::Exact,
            follows_preview: false,
            replacement: None,
        }
    }
}

/// Hands each item to `store` as soon as it is made, and returns what the journal is then to say.
/// `content_info` is filled in even for a file that is to wait.
pub(crate) fn prepare(
    order: &TakeOrder,
    bytes: Vec<u8>,
    content_info: &mut ContentInfo,
    store: Store,
) -> Result<FileRecord, TakeError> {
    if order.purpose == Purpose::EarlyGlance {
        return prepare_early_glance(order, &bytes, store);
    }
    let mut record = order.record;
    let content = ContentHash::of(&bytes);
    record.content = Some(content);
    if order.purpose == Purpose::New && record.content == order.known_content {
        return Err(TakeError::SameContent);
    }
    let plain = unwrap(order, bytes, content)?;
    record.was_unwrapped = plain.was_wrapped;
    let mut builder = ItemBuilder::new(plain.name.clone(), order);
    let stored = store_all(order, plain, &mut builder, content_info, store);
    record.scanned = builder.scanned;
    content_info.record = Some(record);
    record.item = Some(stored?);
    record.is_taken = true;
    Ok(record)
}

/// Returns the item that stands for the file.
fn store_all(
    order: &TakeOrder,
    plain: Plain,
    builder: &mut ItemBuilder,
    content_info: &mut ContentInfo,
    store: Store,
) -> Result<FileId, TakeError> {
    let grid = grid_of(&plain, &order.settings);
    content_info.is_measurement = grid.is_some();
    let findings = if let Some(grid) = grid {
        // Grids of one size suit each other as references.
        Findings::exact(Some(Strategy(
            u32::from(grid.rows) << 16 | u32::from(grid.columns),
        )))
    } else if let Some(file) = examine(&plain, order, content_info)? {
        builder.scanned = Some(products::scan_time(&file, builder.modified));
        store_reduced(&file, order, builder, content_info, store)?
    } else {
        Findings::exact(None)
    };
    if let Some(replacement) = findings.replacement {
        return Ok(replacement);
    }

    let mut new_item = builder.pack(
        plain.bytes,
        plain.content,
        findings.fidelity,
        findings.strategy,
    );
    new_item.label.grid = grid;
    new_item.label.is_on_request = order.purpose == Purpose::Requested;
    new_item.label.follows_preview = findings.follows_preview;
    let id = new_item.label.file.id();
    store.add(new_item)?;
    Ok(id)
}

fn unwrap(order: &TakeOrder, bytes: Vec<u8>, content: ContentHash) -> Result<Plain, TakeError> {
    let mut unwrapped = Unwrapped::Other;
    if !order.settings.keep_wrapper {
        let limit = order.settings.max_file_size.0;
        unwrapped = catch_panic(|| Ok(wrapper::unwrap(&bytes, limit))).unwrap_or(Unwrapped::Other);
    }
    if let (Unwrapped::Broken, Some(content_check)) = (&unwrapped, &order.content_check) {
        let unfilled =
            content_check.of_other_tail(&order.name, ZeroTail::of(&bytes), starts_a_volume(&bytes));
        return Err(TakeError::Doubted(
            unfilled.unwrap_or(content_check.of_cut_file(&order.name)),
        ));
    }
    match unwrapped {
        Unwrapped::TooLarge => Err(TakeError::TooLarge),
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

/// `None` for a file that is no volume.
fn examine<'a>(
    plain: &'a Plain,
    order: &TakeOrder,
    content_info: &mut ContentInfo,
) -> Result<Option<RadarFile<'a>>, TakeError> {
    let content_check = order.content_check.as_ref();
    let limit = order.settings.max_file_size.0;
    let parsed = catch_panic(|| Ok(parse(&plain.bytes, limit))).unwrap_or(Err(ParseError::Other));
    let (file, pattern) = match parsed {
        Ok(parsed) => parsed,
        Err(why) => {
            examine_other(plain, why, order, content_info)?;
            return Ok(None);
        }
    };
    let doubt = match content_check {
        None => None,
        Some(content_check) if plain.was_wrapped && file.is_uf() => {
            content_check.of_wrapped_volume(&pattern)
        }
        Some(content_check) => {
            catch_panic(|| Ok(content_check.of_volume(&pattern, file.ending()))).unwrap_or(None)
        }
    };
    let tail = ZeroTail::of(&plain.bytes);
    let unfilled =
        content_check.and_then(|content_check| content_check.of_volumes_tail(&pattern, tail));
    let doubt = unfilled.filter(|_| !plain.was_wrapped).or(doubt);
    content_info.ends_in_zeros = tail.is_long();
    content_info.pattern = Some(pattern);
    content_info.is_measurement = true;
    match doubt {
        Some(doubt) => Err(TakeError::Doubted(doubt)),
        None => Ok(Some(file)),
    }
}

fn examine_other(
    plain: &Plain,
    why: ParseError,
    order: &TakeOrder,
    content_info: &mut ContentInfo,
) -> Result<(), TakeError> {
    let doubt = match &order.content_check {
        None => None,
        Some(content_check) if why == ParseError::Cut => {
            Some(content_check.of_cut_file(&order.name))
        }
        Some(content_check) => {
            let is_broken = why == ParseError::Other && starts_a_volume(&plain.bytes);
            let unfilled =
                content_check.of_other_tail(&order.name, ZeroTail::of(&plain.bytes), is_broken);
            unfilled.or(content_check.of_other_file(&order.name, &plain.bytes))
        }
    };
    if let Some(doubt) = doubt {
        return Err(TakeError::Doubted(doubt));
    }
    if why == ParseError::TooLarge {
        warn!(
            file = %plain.name,
            "it would unpack to more than {}, so it goes as an ordinary file; \
             raise `max-file-size` on both sides",
            order.settings.max_file_size
        );
    }
    if order.asks_for_layers_or_alerts()
        && let Some(cause) = why_no_volume(plain, why, &order.settings)
    {
        let message = format!("goes without layers or alerts: {cause}");
        warn!(file = %plain.name, "it {message}");
        content_info.layer_outcome = LayerOutcome::Failed(message);
    }
    content_info.is_measurement =
        why == ParseError::TooLarge || order.settings.keep_wrapper && starts_a_volume(&plain.bytes);
    Ok(())
}

/// `None` unless the file looks like a radar's volume.
fn why_no_volume(plain: &Plain, why: ParseError, settings: &ShipSettings) -> Option<&'static str> {
    match why {
        ParseError::TooLarge => {
            Some("it is too large once unpacked; raise `max-file-size` on both sides")
        }
        ParseError::Cartesian => None,
        _ if !starts_a_volume(&plain.bytes) => None,
        _ if settings.keep_wrapper && wrapper::is_wrapped(&plain.bytes) => {
            Some("it stays in its wrapper; remove `keep-wrapper`")
        }
        ParseError::Cut => Some("it is shorter than its header says; check the radar's processor"),
        ParseError::Other => Some(
            "it looks like a radar's file, but is damaged or in a form that is not read; \
             have the radar write UF, ODIM, CfRadial or IRIS RAW",
        ),
    }
}

pub(super) fn starts_a_volume(bytes: &[u8]) -> bool {
    let start = &bytes[..bytes.len().min(wrapper::PROBE_BYTES as usize)];
    catch_panic(|| Ok(wrapper::starts_a_volume(start))).unwrap_or(false)
}

/// Makes what the settings ask for beside the file.
fn store_reduced(
    file: &RadarFile,
    order: &TakeOrder,
    builder: &mut ItemBuilder,
    content_info: &mut ContentInfo,
    store: Store,
) -> Result<Findings, TakeError> {
    let source = order.source();
    let mut findings = Findings::exact(catch_panic(|| Ok(Strategy(file.strategy()))).ok());
    let has_early_glance = order
        .early_glance
        .is_some_and(|early_glance| early_glance.was_of(&file.outline));
    content_info.tilt = catch_panic(|| Ok(FileTilt::of(&file.outline))).unwrap_or(None);
    builder.is_upper_tilt = order.is_upper_tilt(content_info.tilt.as_ref());
    let has_glance = has_early_glance || builder.is_upper_tilt;
    if order.asks_for_layers_or_alerts() {
        for warning in &file.outline.warnings {
            warn!(file = %builder.name, "{warning}");
        }
        if file.outline.is_incomplete {
            let why = format!("is read in part: {}", file.outline.warnings.join("; "));
            content_info.layer_outcome = LayerOutcome::Failed(why);
        }
    }
    let name = builder.name.clone();
    let mut products = Products {
        name: &name,
        order,
        outcome: &mut content_info.layer_outcome,
    };
    if !order.purpose.is_retake() && !builder.is_upper_tilt {
        // An early glance has taken the alerts, but only this shows whether there can be any.
        let alerts = products.alerts(file);
        if !has_early_glance {
            builder.alerts = alerts;
        }
    }
    if file.outline.is_reduced {
        findings.fidelity = Fidelity::Reduced;
        return Ok(findings);
    }

    // A file that was dropped has no new layers, and still waits behind the other volumes' layers.
    findings.follows_preview = source.is_progressive() && order.purpose.is_retake();
    for &fidelity in products::coarse_layers_for(order, has_glance) {
        if let Some(layer) = products.coarse_layer(file, fidelity.layer()) {
            findings.follows_preview = true;
            store.add(builder.pack_reduced(layer, fidelity))?;
        }
    }
    let Some(fidelity) = products::reduction_for(order) else {
        return Ok(findings);
    };
    content_info
        .warnings
        .extend(reduce::misfits(source.profile, &file.outline));
    if let Some(reduced) = products.reduction(file, store) {
        let new_item = builder.pack_reduced(reduced, fidelity);
        if fidelity.is_preliminary() {
            findings.follows_preview = true;
        } else {
            findings.replacement = Some(new_item.label.file.id());
        }
        store.add(new_item)?;
    }
    Ok(findings)
}

fn parse(bytes: &[u8], limit: u64) -> Result<(RadarFile<'_>, ScanPattern), ParseError> {
    let file = RadarFile::parse_within(bytes, limit)?;
    let pattern = ScanPattern::of(&file.outline);
    Ok((file, pattern))
}
