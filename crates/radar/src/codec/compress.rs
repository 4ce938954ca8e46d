//! Compressing and decompressing.

use uflink_frame::recipe;
use uflink_frame::v1::{self, Bases, Content, Frame, Source, WireMethod};

use super::compressibility::is_compressed;
use super::error::Error;
use super::hash::Hash;
use super::memory::Held;
use super::method::Method;
use super::method_choice;
use super::options::Options;
use super::recipe_builder::FrameBuilder;
use crate::formats;

/// The planes of a file and of its bases are at most as large again as those.
pub(super) const PLANES_MULTIPLE: u64 = 1;
const LZW_MULTIPLE: u64 = 8;

/// Compresses any file into a frame.
///
/// With a `reference` that resembles the file, the result is a delta frame, which needs
/// the same reference to decompress. Otherwise it is an intra frame, which stands alone.
///
/// # Errors
///
/// If the chosen method or grid size does not apply to the file. The defaults always apply.
pub fn compress(
    file: &[u8],
    reference: Option<&[u8]>,
    options: &Options,
) -> Result<Vec<u8>, Error> {
    let source = source(file, options)?;
    let usual = method_choice::usual_method(options.method);
    let is_effort = matches!(options.method, Method::Best | Method::Fast);
    if is_effort && reference == Some(file) && options.decoder.contains(usual) {
        return Ok(source.repeat(usual));
    }

    if let Some(frame) = compress_arrays(&source, Bases::only(reference), options)? {
        return Ok(frame);
    }

    compress_as_it_lies(&source, reference, options)
}

/// Compresses a file without a recipe: as UF, as a grid, or as plain bytes.
pub(super) fn compress_as_it_lies(
    source: &Source,
    reference: Option<&[u8]>,
    options: &Options,
) -> Result<Vec<u8>, Error> {
    let mut methods = method_choice::candidates(options.method, source.content(), options.decoder);
    if matches!(options.method, Method::Best | Method::Fast)
        && source.content() == Content::Bytes
        && is_compressed(source.bytes)
    {
        methods = method_choice::candidates(Method::Stored, Content::Bytes, options.decoder);
    }
    let held = Held::to_encode(source.bytes, Bases::only(reference));
    if source.content() != Content::Bytes && methods.iter().any(|it| it.codes_planes()) {
        held.check(PLANES_MULTIPLE, options)?;
    }
    let lzw_fits = held.check(LZW_MULTIPLE, options).is_ok();
    if methods.len() > 1 && !(lzw_fits && lzw_may_win(source.bytes, options)) {
        methods.retain(|&method| method != WireMethod::LzwHuffman);
    }
    let encoder_options = options.encoder_options();
    let frames = methods
        .into_iter()
        .filter_map(|method| source.encode(method, Bases::only(reference), &encoder_options));
    frames
        .min_by_key(Vec::len)
        .ok_or(Error::NotApplicable(options.method))
}

/// `None` unless the file is of a format that has arrays, and a recipe can be made for it.
pub(super) fn compress_arrays(
    source: &Source,
    bases: Bases<&[u8]>,
    options: &Options,
) -> Result<Option<Vec<u8>>, Error> {
    let method = method_choice::usual_method(options.method);
    let can_decode = options.decoder.has_recipes() && options.decoder.contains(method);
    if source.content() != Content::Bytes || !can_decode || !method.codes_planes() {
        return Ok(None);
    }
    let options = &options.for_encoding(source.bytes.len());
    let coded = Held::to_encode(source.bytes, bases).within(options, |encoder_options| {
        let builder = FrameBuilder {
            source,
            method,
            is_planned: method.is_learned() && options.decoder.contains(WireMethod::PlannedRecipe),
            limit: options.max_file_size,
            options: encoder_options,
        };
        builder.encode(bases)
    });
    let Some(coded) = coded? else {
        return Ok(None);
    };
    if coded.surely_beats_bzip2 || !method.is_learned() {
        return Ok(Some(coded.frame));
    }
    let plain = source.encode(
        WireMethod::Bzip2,
        Bases::default(),
        &options.encoder_options(),
    );
    Ok([coded.frame].into_iter().chain(plain).min_by_key(Vec::len))
}

pub(crate) fn source<'a>(file: &'a [u8], options: &Options) -> Result<Source<'a>, Error> {
    let mut source = match options.grid {
        // UF is found anywhere in a file, so another format's gates can pass for its records.
        None if formats::array_based::may_start_array_file(file) => Source::of_plain_bytes(file),
        None => Source::of_file(file),
        Some(shape) => {
            let size = file.len() as u64;
            Source::of_grid(file, shape.to_v1()).ok_or(Error::GridMismatch { shape, size })?
        }
    };
    if source.content() != Content::Bytes && formats::is_reduced(file) {
        source.mark_reduced();
    }
    Ok(source)
}

/// LZW needs several times a file's size in memory, so on a large file it must first beat
/// bzip2 on a sample.
fn lzw_may_win(file: &[u8], options: &Options) -> bool {
    const LARGE: usize = 16 << 20;
    const SAMPLE: usize = 2 << 20;
    if file.len() <= LARGE {
        return true;
    }
    let sample = Source::of_file(&file[..SAMPLE]);
    let length = |method| {
        sample
            .encode(method, Bases::default(), &options.encoder_options())
            .map(|frame| frame.len())
    };
    length(WireMethod::LzwHuffman) < length(WireMethod::Bzip2)
}

/// Rebuilds the file that a frame holds, and checks it against the frame's hash.
///
/// # Errors
///
/// If the frame is damaged, too new or too large, or its reference is missing or wrong.
pub fn decompress(
    frame: &[u8],
    reference: Option<&[u8]>,
    options: &Options,
) -> Result<Vec<u8>, Error> {
    decompress_layer(frame, Bases::only(reference), options)
}

/// The same, for a frame that may need a lower layer too.
pub fn decompress_layer(
    frame: &[u8],
    given: Bases<&[u8]>,
    options: &Options,
) -> Result<Vec<u8>, Error> {
    let frame_length = frame.len() as u64;
    let frame = Frame::parse(frame)?;
    if frame.length > options.max_file_size {
        return Err(Error::TooLarge {
            size: frame.length,
            limit: options.max_file_size,
        });
    }
    let bases = Bases {
        reference: check_reference(frame.reference.map(Hash), given.reference)?,
        lower: check_reference(frame.lower.map(Hash), given.lower)?,
    };
    let held = Held::new(frame.length, bases, frame_length);
    if frame.method.has_recipe() {
        return held.within(options, |encoder_options| {
            recipe::decode(&frame, bases, options.max_file_size, encoder_options)
        });
    }
    if frame.method.codes_planes() {
        held.check(PLANES_MULTIPLE, options)?;
    }
    Ok(v1::decode(&frame, bases, &options.encoder_options())?)
}

fn check_reference(needed: Option<Hash>, reference: Option<&[u8]>) -> Result<Option<&[u8]>, Error> {
    let Some(needed) = needed else {
        return Ok(None);
    };
    let given = Hash::of(reference.ok_or(Error::MissingReference { needed })?);
    if given != needed {
        return Err(Error::WrongReference { needed, given });
    }
    Ok(reference)
}

/// Whether these bytes start as a frame does.
pub(crate) fn is_frame(bytes: &[u8]) -> bool {
    Frame::is_frame(bytes)
}
