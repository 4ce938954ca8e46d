//! Making a layer's metadata, and applying it to the layer's scan.

use std::io::Read;

use flate2::Compression;
use flate2::bufread::{DeflateDecoder, DeflateEncoder};
use uflink_frame::v1::Coder;

use super::header::{Header, LayerKind};
use super::no_echo::NoEchoCoder;
use super::ray_values::{self, Precision};
use crate::scan::{FieldName, Gates, Ray, Scan, Sweep};

/// Far more than the names of 64 fields and the entries of a thousand sweeps take.
const MOST_HEADER_BYTES: u64 = 1 << 18;
/// The count of the gates that have no echo ends the metadata, in this many bits.
const CHECK_BITS: u32 = 16;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum MetadataError {
    #[error("its metadata is damaged, or is not that of this layer; get another copy of it")]
    Damaged,
    #[error("its gates would take more than max-file-size; raise that")]
    TooLarge,
}

/// A volume's sketch, which says of most of the reduced layer's gaps whether they have an echo.
pub(crate) struct Sketch {
    /// With its metadata restored, and its ranges as UF has them.
    scan: Scan,
    id: [u8; 8],
}

/// What restoring has shown.
pub(crate) struct Restored {
    pub layer: LayerKind,
    /// The gates were coded against a sketch that was not given, so none is known to have no echo.
    pub lacks_sketch: bool,
}

impl Sketch {
    /// `scan` was read from the sketch's UF.
    pub(crate) fn new(mut scan: Scan, metadata: &[u8], limit: u64) -> Option<Self> {
        let (header, rest) = read_header(metadata).ok()?;
        if header.layer != LayerKind::Sketch {
            return None;
        }
        restore_rays(&mut scan, &header, rest, None, limit).ok()?;
        let id = *blake3::hash(metadata).as_bytes().first_chunk()?;
        Some(Self { scan, id })
    }

    /// A profile may have left some sweeps out of the reduced layer.
    fn sweeps_of<'a>(&'a self, scan: &Scan) -> Vec<Option<&'a Sweep>> {
        let key = |sweep: &Sweep| (sweep.number, sweep.rays.len(), sweep.fixed_angle.to_bits());
        let mut own = self.scan.sweeps.iter();
        let find = |sweep| own.find(|own| key(own) == key(sweep));
        scan.sweeps.iter().map(find).collect()
    }
}

/// Whether restoring these bytes in full takes a sketch.
pub(crate) fn needs_sketch(metadata: &[u8]) -> bool {
    read_header(metadata).is_ok_and(|(header, _)| header.sketch.is_some())
}

/// The metadata that makes `original` of `read`, which was read from the UF of `original`.
/// `None` if the two do not have the same rays.
pub(crate) fn describe(
    original: &Scan,
    mut read: Scan,
    layer: LayerKind,
    precision: Precision,
    sketch: Option<&Sketch>,
) -> Option<Vec<u8>> {
    if original.rays().count() != read.rays().count() {
        return None;
    }
    let mut header = Header::of(original, layer, precision);
    header.sketch = sketch.map(|sketch| sketch.id);
    header.regroup(&mut read);
    for (place, sweep) in read.sweeps.iter_mut().enumerate() {
        let own = &original.sweeps[place];
        header.sweeps[place].gates = gates_before_cutting(own, sweep).try_into().ok()?;
        fill_up(sweep, header.sweeps[place].gates);
        for (ray, own) in sweep.rays.iter_mut().zip(&own.rays) {
            copy_no_echo(own, ray);
        }
    }
    let mut coder = Coder::encoder();
    ray_values::code(&mut coder, &mut read, Some(original), precision);
    code_gates(&mut coder, &header, &mut read, sketch).ok()?;

    let plain_header = postcard::to_stdvec(&header).ok()?;
    let mut metadata = Vec::new();
    DeflateEncoder::new(&plain_header[..], Compression::best())
        .read_to_end(&mut metadata)
        .ok()?;
    metadata.extend(coder.finish());
    Some(metadata)
}

/// Adds the metadata to a scan that was read from a layer's UF. Its gates may then take up to
/// `limit` bytes. After an error, the scan is of no use.
pub(crate) fn restore(
    scan: &mut Scan,
    metadata: &[u8],
    sketch: Option<&Sketch>,
    limit: u64,
) -> Result<Restored, MetadataError> {
    let (header, rest) = read_header(metadata)?;
    let sketch = sketch.filter(|sketch| Some(sketch.id) == header.sketch);
    restore_rays(scan, &header, rest, sketch, limit)?;
    let restored = Restored {
        layer: header.layer,
        lacks_sketch: header.sketch.is_some() && sketch.is_none(),
    };
    header.apply_to(scan);
    Ok(restored)
}

/// Also returns the bytes after it.
fn read_header(mut metadata: &[u8]) -> Result<(Header, &[u8]), MetadataError> {
    let mut plain = Vec::new();
    let mut decoder = DeflateDecoder::new(&mut metadata).take(MOST_HEADER_BYTES);
    decoder
        .read_to_end(&mut plain)
        .map_err(|_| MetadataError::Damaged)?;
    let header = postcard::from_bytes(&plain).map_err(|_| MetadataError::Damaged)?;
    Ok((header, metadata))
}

fn restore_rays(
    scan: &mut Scan,
    header: &Header,
    stream: &[u8],
    sketch: Option<&Sketch>,
    limit: u64,
) -> Result<(), MetadataError> {
    let mut entries = header.sweeps.iter();
    let rays = entries.try_fold(0, |sum: usize, entry| sum.checked_add(entry.rays));
    if rays != Some(scan.rays().count()) || header.sweeps.iter().any(|entry| entry.rays == 0) {
        return Err(MetadataError::Damaged);
    }
    header.regroup(scan);
    let mut bytes = 0;
    for (sweep, entry) in scan.sweeps.iter_mut().zip(&header.sweeps) {
        bytes += 2 * u64::from(entry.gates) * sweep.gates().count() as u64;
        if bytes > limit {
            return Err(MetadataError::TooLarge);
        }
        fill_up(sweep, entry.gates);
    }
    let mut coder = Coder::decoder(stream);
    ray_values::code(&mut coder, scan, None, header.precision);
    if header.sketch.is_some() && sketch.is_none() {
        return Ok(());
    }
    code_gates(&mut coder, header, scan, sketch)
}

fn code_gates(
    coder: &mut Coder,
    header: &Header,
    scan: &mut Scan,
    sketch: Option<&Sketch>,
) -> Result<(), MetadataError> {
    let in_sketch = sketch.map_or(Vec::new(), |sketch| sketch.sweeps_of(scan));
    let mut no_echo = NoEchoCoder::new();
    for (place, sweep) in scan.sweeps.iter_mut().enumerate() {
        let leading = header.sweeps[place].leading_field.map(FieldName);
        no_echo.code(
            coder,
            sweep,
            leading,
            in_sketch.get(place).copied().flatten(),
        );
    }
    // The gates were coded against the UF as it is read. If a later reader ever saw other gates
    // in it, this would show.
    let count: usize = scan.gates().map(|gates| gates.no_echo.count_ones(..)).sum();
    let check = (count % (1 << CHECK_BITS)) as u32;
    if coder.raw(check, CHECK_BITS) != check || coder.check().is_err() {
        return Err(MetadataError::Damaged);
    }
    Ok(())
}

/// How many gates of the UF it takes to reach as far as the original. Zero if it does already.
fn gates_before_cutting(original: &Sweep, read: &Sweep) -> usize {
    let mut most = 0;
    for (own, read) in original.rays.iter().zip(&read.rays) {
        for gates in &read.fields {
            if let Some(own) = own.field(gates.name)
                && let Some(last) = own.count().checked_sub(1)
                && let Some(reach) = gates
                    .ranges
                    .nearest_gate(own.ranges.rounded().range_m(last))
                && reach >= gates.words.len()
            {
                most = most.max(reach + 1);
            }
        }
    }
    most
}

fn fill_up(sweep: &mut Sweep, length: u16) {
    for gates in sweep.rays.iter_mut().flat_map(|ray| &mut ray.fields) {
        let length = gates.words.len().max(length.into());
        gates.words.resize(length, gates.missing);
    }
}

fn copy_no_echo(original: &Ray, read: &mut Ray) {
    for gates in &mut read.fields {
        let Some(own) = original
            .field(gates.name)
            .filter(|own| !own.no_echo.is_clear())
        else {
            continue;
        };
        for gate in 0..gates.words.len() {
            if gates.is_missing(gates.words[gate]) && has_no_echo(own, gates, gate) {
                gates.mark_no_echo(gate);
            }
        }
    }
}

/// Whether the original has no echo at one of the UF's gates, which may have been laid out anew.
#[inline]
fn has_no_echo(original: &Gates, read: &Gates, gate: usize) -> bool {
    let ranges = original.ranges.rounded();
    if ranges == read.ranges {
        return original.no_echo.contains(gate);
    }
    let own_gate = ranges.nearest_gate(read.ranges.range_m(gate));
    own_gate.is_some_and(|gate| original.no_echo.contains(gate))
}
