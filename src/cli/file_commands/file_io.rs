//! Reading and writing the files that commands are given.

use std::fs::{self, File};
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use uflink_radar::formats::DEFAULT_MAX_FILE_SIZE;
use uflink_radar::formats::wrapper::{self, Unwrapped, Wrapper};

use crate::service::settings::units::Size;
use crate::service::storage::disk_error::{AtPath, is_file};
use crate::service::storage::durable;

pub(crate) const DEFAULT_LIMIT: Size = Size(DEFAULT_MAX_FILE_SIZE);

fn too_large(path: &Path, limit: Size) -> String {
    format!(
        "{} holds more than the limit of {limit}; \
         `compress` and `decompress` take a larger --max-file-size",
        path.display()
    )
}

pub(crate) fn read(path: &Path, limit: Size) -> Result<Vec<u8>> {
    let unreadable = |error| anyhow!("cannot read {}: {error}", path.display());
    let file = File::open(path).map_err(unreadable)?;
    let length = file.metadata().map_err(unreadable)?.len();
    ensure!(length <= limit.0, too_large(path, limit));
    // A pipe has no length, so the limit is checked again on what was read.
    let mut bytes = Vec::with_capacity(length as usize + 1);
    file.take(limit.0.saturating_add(1))
        .read_to_end(&mut bytes)
        .map_err(unreadable)?;
    ensure!(bytes.len() as u64 <= limit.0, too_large(path, limit));
    Ok(bytes)
}

/// The plain volume if a file is a wrapped one, and otherwise the file.
pub(crate) struct Plain {
    pub bytes: Vec<u8>,
    pub wrapper: Option<Wrapper>,
}

pub(crate) fn read_plain(path: &Path, limit: Size) -> Result<Plain> {
    let bytes = read(path, limit)?;
    match wrapper::unwrap(&bytes, limit.0) {
        Unwrapped::Volume(wrapper, bytes) => Ok(Plain {
            bytes,
            wrapper: Some(wrapper),
        }),
        Unwrapped::TooLarge => bail!(too_large(path, limit)),
        Unwrapped::Broken | Unwrapped::Other => Ok(Plain {
            bytes,
            wrapper: None,
        }),
    }
}

/// A reference is always the plain volume.
pub(super) fn read_reference(path: Option<&Path>, limit: Size) -> Result<Option<Vec<u8>>> {
    match path {
        Some(path) => Ok(Some(read_plain(path, limit)?.bytes)),
        None => Ok(None),
    }
}

/// The output appears whole or not at all, and never takes the place of an input.
pub(crate) fn write<'a>(
    path: &Path,
    bytes: &[u8],
    inputs: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<()> {
    let shown = path.display();
    let is_device_or_pipe = path.metadata().is_ok_and(|existing| !existing.is_file());
    let written = if is_device_or_pipe {
        fs::write(path, bytes)
    } else {
        let real = path.canonicalize().unwrap_or(path.to_owned());
        let mut inputs = inputs.into_iter().flat_map(|input| input.canonicalize());
        if inputs.any(|input| input == real) {
            bail!("{shown} is also an input, which would be lost; choose another output");
        }
        durable::write(&real, bytes)
    };
    // The error's own text would name the temporary file.
    written.map_err(|error| match error.kind() {
        ErrorKind::NotFound => anyhow!("cannot write {shown}: its folder does not exist"),
        kind => anyhow!("cannot write {shown}: {kind}"),
    })
}

/// The visible files of one folder, in the order of their names.
pub(crate) struct Series {
    pub folder: PathBuf,
    pub files: Vec<PathBuf>,
}

/// One for each folder at or below `folder` that has files. A file is a series of its own.
pub(crate) fn series_below(folder: &Path) -> Result<Vec<Series>> {
    let mut own = Series {
        folder: folder.to_owned(),
        files: Vec::new(),
    };
    if is_file(folder).at(folder)? {
        own.files.push(folder.to_owned());
        return Ok(vec![own]);
    }
    let listing = fs::read_dir(folder)
        .with_context(|| format!("cannot read the folder {}", folder.display()))?;
    let mut entries = listing.collect::<Result<Vec<_>, _>>().at(folder)?;
    entries.retain(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    entries.sort_by_key(fs::DirEntry::file_name);
    let mut found = Vec::new();
    for entry in entries {
        let path = entry.path();
        if is_file(&path).at(&path)? {
            own.files.push(path);
        } else if entry.file_type().at(&path)?.is_dir() {
            found.extend(series_below(&path)?);
        }
    }
    if !own.files.is_empty() {
        found.insert(0, own);
    }
    Ok(found)
}
