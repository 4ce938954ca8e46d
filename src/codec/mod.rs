//! Files to frames and back. Pure: no I/O and no clock. `docs/frame-format.md` specifies the bytes.

mod align;
mod blanks;
mod bytes;
mod coder;
mod container;
mod error;
pub(crate) mod frame;
mod headers;
mod method;
mod methods;
pub(crate) mod model;
mod options;
mod planar;
mod raster;
mod reading;
mod scene;
mod summary;

pub use error::Error;
pub use frame::Hash;
pub use method::Method;
pub(crate) use methods::bzip2::pack as bzip2;
pub use options::Options;
pub(crate) use options::{DEFAULT_MAX_FILE_SIZE, ReferenceUse};
pub use summary::{FieldBytes, FrameSummary};

use crate::uf::REDUCED_MARK;
use error::{Result, ensure};
use frame::{Content, Frame};
use method::Engine;
use methods::ByteMethod;
use methods::lzw_huffman::LzwHuffman;
use planar::Planar;

/// Compresses any file into a frame.
///
/// With a `reference` that resembles the file, the result is a delta frame, which needs
/// the same reference to decompress. Otherwise it is an intra frame, which stands alone.
///
/// # Errors
///
/// If the chosen method or grid size does not apply to the file. The defaults always apply.
pub fn compress(file: &[u8], reference: Option<&[u8]>, options: &Options) -> Result<Vec<u8>> {
    let hash = Hash::of(file);
    let planar = match options.grid {
        Some(shape) => Some(Planar::grid(file, shape).ok_or(Error::GridMismatch {
            shape,
            size: file.len() as u64,
        })?),
        None => Planar::volume(file).map(Planar::fullest_first),
    };
    let frame_of = |method: Method, content: Content, reference: Option<&[u8]>, body: &[u8]| {
        let (reduced, length) = (
            planar.is_some() && file.ends_with(REDUCED_MARK),
            file.len() as u64,
        );
        Frame {
            method,
            content,
            reduced,
            length,
            hash,
            reference: reference.map(Hash::of),
            body,
        }
        .to_bytes()
    };
    let compress_with = |method: Method| match method.engine() {
        Engine::Bytes(coder) => Ok(frame_of(method, Content::Bytes, None, &coder.encode(file))),
        Engine::Planes(coder) => {
            let planar = planar.as_ref().ok_or(Error::NotApplicable(method))?;
            let related = reference
                .filter(|_| coder.uses_reference())
                .and_then(|reference| planar.related(reference));
            let body = planar.encode(related.as_ref(), method, coder, options)?;
            Ok(frame_of(
                method,
                planar.content(),
                related.map(|related| related.bytes),
                &body,
            ))
        }
    };
    let is_volume = planar
        .as_ref()
        .is_some_and(|planar| planar.content() == Content::Volume);
    match options.method {
        Method::Best | Method::Fast if reference == Some(file) => {
            Ok(frame_of(options.method, Content::Repeat, reference, &[]))
        }
        Method::Best if !is_volume => {
            let is_worth_trying = |method| {
                method != Method::Fast && (method != Method::LzwHuffman || lzw_may_win(file))
            };
            let others = Method::ALL
                .iter()
                .filter(|&&method| is_worth_trying(method));
            let frames = others.filter_map(|&method| compress_with(method).ok());
            frames
                .min_by_key(Vec::len)
                .ok_or(Error::NotApplicable(Method::Best))
        }
        Method::Fast if planar.is_none() => compress_with(Method::Bzip2),
        method => compress_with(method),
    }
}

/// LZW needs several times a file's size in memory, so on a large file it must first beat bzip2 on a sample.
fn lzw_may_win(file: &[u8]) -> bool {
    const LARGE: usize = 16 << 20;
    let sample = &file[..file.len().min(LARGE / 8)];
    file.len() <= LARGE || LzwHuffman.encode(sample).len() < bzip2(sample).len()
}

/// Rebuilds the file that a frame holds, and checks it against the frame's hash.
///
/// # Errors
///
/// If the frame is damaged, too new or too large, or its reference is missing or wrong.
pub fn decompress(frame: &[u8], reference: Option<&[u8]>, options: &Options) -> Result<Vec<u8>> {
    let frame = Frame::parse(frame)?;
    let too_large = Error::TooLarge {
        size: frame.length,
        limit: options.max_file_size,
    };
    let length = usize::try_from(frame.length)
        .ok()
        .filter(|_| frame.length <= options.max_file_size)
        .ok_or(too_large)?;
    let reference = match (frame.reference, reference) {
        (None, _) => None,
        (Some(needed), None) => return Err(Error::MissingReference { needed }),
        (Some(needed), Some(bytes)) => match Hash::of(bytes) {
            given if given == needed => Some(bytes),
            given => return Err(Error::WrongReference { needed, given }),
        },
    };
    let file = match (frame.content, frame.method.engine()) {
        (Content::Repeat, _) => reference.unwrap_or_default().to_vec(),
        (Content::Bytes, Engine::Bytes(coder)) => coder.decode(frame.body, length)?,
        (Content::Volume | Content::Grid, Engine::Planes(coder)) => {
            planar::decode(&frame, length, reference, coder, options)?
        }
        _ => return Err(Error::Damaged("its method does not fit its content")),
    };
    ensure(
        file.len() == length && Hash::of(&file) == frame.hash,
        "the rebuilt file does not match its hash",
    )?;
    Ok(file)
}
