//! Telling what a file is.

use serde::Serialize;

use crate::codec::{self, DEFAULT_MAX_FILE_SIZE, Error, FrameSummary};
use crate::uf::wrapper::{self, Unwrapped};
use crate::uf::{Volume, VolumeSummary};

/// What a file is. As JSON, its `type` is `volume`, `frame` or `other`.
#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Summary {
    /// A UF volume, plain or wrapped in gzip or bzip2.
    Volume(VolumeSummary),
    /// A frame made by [`compress`](crate::compress).
    Frame(FrameSummary),
    /// Anything else.
    #[non_exhaustive]
    Other {
        /// The file's length.
        bytes: u64,
    },
}

/// Describes a UF volume or a frame, which it tells apart by content.
///
/// # Errors
///
/// If the file is a frame that is damaged or too new.
pub fn inspect(file: &[u8]) -> Result<Summary, Error> {
    // A record without markers can start as a frame does, if it has just the right length.
    if codec::is_frame(file)
        && Volume::parse(file).is_none_or(|volume| volume.spans[0].bytes.start > 0)
    {
        return FrameSummary::of(file).map(Summary::Frame);
    }
    let unwrapped = wrapper::unwrap(file, DEFAULT_MAX_FILE_SIZE);
    let (wrapper, plain) = match &unwrapped {
        Unwrapped::Volume(wrapper, plain) => (Some(wrapper.name()), &plain[..]),
        _ => (None, file),
    };
    Ok(Volume::parse(plain).map_or(
        Summary::Other {
            bytes: file.len() as u64,
        },
        |volume| {
            let mut summary = VolumeSummary::of(&volume);
            summary.form.wrapper = wrapper;
            Summary::Volume(summary)
        },
    ))
}
