//! Telling what a file is.

use serde::Serialize;

use crate::codec::{self, Error, FrameSummary};
use crate::formats::wrapper::{self, Unwrapped};
use crate::formats::{self, DEFAULT_MAX_FILE_SIZE, RadarFile};
use crate::products::VolumeSummary;

/// What a file is. As JSON, its `type` is `volume`, `frame` or `other`.
#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Summary {
    /// A radar volume in UF, ODIM HDF5, CfRadial or IRIS RAW, plain or wrapped in gzip or bzip2.
    Volume(VolumeSummary),
    /// A frame made by [`compress`](crate::codec::compress).
    Frame(FrameSummary),
    /// Anything else.
    #[non_exhaustive]
    Other {
        /// The file's length.
        bytes: u64,
    },
}

/// Describes a radar volume or a frame, which it tells apart by content.
///
/// # Errors
///
/// If the file is a frame that is damaged or too new.
pub fn inspect(file: &[u8]) -> Result<Summary, Error> {
    // A record without markers can start as a frame does, if it has just the right length.
    if codec::is_frame(file) && !formats::starts_with_record(file, 0) {
        return FrameSummary::of(file).map(Summary::Frame);
    }
    let unwrapped = wrapper::unwrap(file, DEFAULT_MAX_FILE_SIZE);
    let plain = match &unwrapped {
        Unwrapped::Volume(_, plain) => plain,
        _ => file,
    };
    let Some(mut summary) = RadarFile::parse(plain).and_then(|it| VolumeSummary::of(&it)) else {
        return Ok(Summary::Other {
            bytes: file.len() as u64,
        });
    };
    if let Unwrapped::Volume(wrapper, _) = unwrapped {
        summary.form.wrapper = Some(wrapper.name());
    }
    Ok(Summary::Volume(summary))
}
