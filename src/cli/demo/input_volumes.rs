//! The volumes that a demo sends.

use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use anyhow::Result;
use uflink_radar::formats::{self, Weather, wrapper};

use crate::cli::file_commands::file_io::{self, DEFAULT_LIMIT};

pub(super) const SYNTHETIC_VOLUMES: u32 = 5;
const SYNTHETIC_SEED: u64 = 48;
pub(super) const NO_VOLUME: &str =
    "there is no radar volume in that folder; give another, or none for synthetic volumes";

pub(super) struct InputVolumes {
    pub name: Vec<u8>,
    pub bytes: Vec<u8>,
}

/// Read one at a time, since a folder may hold more than memory does.
pub(super) type Manifest = Box<dyn Iterator<Item = Result<InputVolumes>>>;

/// Shaped like an SPS-48E's, as far up as this many tilts.
pub(super) fn synthetic_volumes(tilts: Option<usize>) -> Manifest {
    let mut weather = Weather::full_size(SYNTHETIC_SEED);
    weather.tilts = tilts.unwrap_or(weather.tilts);
    let volume = move |step: u32| {
        Ok(InputVolumes {
            name: format!("synthetic-{:04}.uf", 5 * step).into_bytes(),
            bytes: weather.volume(step),
        })
    };
    Box::new((0..SYNTHETIC_VOLUMES).map(volume))
}

pub(super) fn volumes_in(folder: &Path) -> Result<Manifest> {
    let paths = file_io::series_below(folder)?
        .into_iter()
        .flat_map(|series| series.files);
    Ok(Box::new(
        paths.filter_map(|path| read_volume(&path).transpose()),
    ))
}

/// `None` for a file that is no volume.
fn read_volume(path: &Path) -> Result<Option<InputVolumes>> {
    let plain = file_io::read_plain(path, DEFAULT_LIMIT)?;
    if !formats::is_radar_file(&plain.bytes) {
        return Ok(None);
    }
    let mut name = path.file_name().unwrap_or_default().as_bytes();
    if plain.wrapper.is_some() {
        name = wrapper::plain_name(name);
    }
    Ok(Some(InputVolumes {
        name: name.to_vec(),
        bytes: plain.bytes,
    }))
}
