//! Reading and writing the files that commands are given.

use std::fs::{self, File};
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};

use crate::codec::DEFAULT_MAX_FILE_SIZE;
use crate::service::durable;
use crate::service::units::Size;
use crate::uf::wrapper::{self, Unwrapped, Wrapper};

pub(super) const DEFAULT_LIMIT: Size = Size(DEFAULT_MAX_FILE_SIZE);

fn too_large(path: &Path, limit: Size) -> String {
    format!(
        "{} holds more than the limit of {limit}; `compress` and `decompress` take a larger --max-file-size",
        path.display()
    )
}

pub(super) fn read(path: &Path, limit: Size) -> Result<Vec<u8>> {
    let unreadable = |error| anyhow!("cannot read {}: {error}", path.display());
    let file = File::open(path).map_err(unreadable)?;
    let length = file.metadata().map_err(unreadable)?.len();
    ensure!(length <= limit.0, too_large(path, limit));
    let mut bytes = Vec::with_capacity(length as usize + 1);
    file.take(limit.0.saturating_add(1))
        .read_to_end(&mut bytes)
        .map_err(unreadable)?;
    ensure!(bytes.len() as u64 <= limit.0, too_large(path, limit));
    Ok(bytes)
}

/// The plain volume if the file is a wrapped one, and otherwise the file.
pub(super) fn read_plain(path: &Path, limit: Size) -> Result<(Vec<u8>, Option<Wrapper>)> {
    let bytes = read(path, limit)?;
    match wrapper::unwrap(&bytes, limit.0) {
        Unwrapped::Volume(wrapper, plain) => Ok((plain, Some(wrapper))),
        Unwrapped::TooLarge => bail!(too_large(path, limit)),
        Unwrapped::Broken | Unwrapped::Other => Ok((bytes, None)),
    }
}

/// A reference is always the plain volume.
pub(super) fn read_reference(path: Option<&Path>, limit: Size) -> Result<Option<Vec<u8>>> {
    path.map(|path| Ok(read_plain(path, limit)?.0)).transpose()
}

/// The output appears whole or not at all, and never takes the place of an input.
pub(super) fn write<'a>(
    path: &Path,
    bytes: &[u8],
    inputs: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<()> {
    let written = match path.canonicalize() {
        _ if path.metadata().is_ok_and(|existing| !existing.is_file()) => fs::write(path, bytes),
        Ok(real)
            if inputs
                .into_iter()
                .any(|input| input.canonicalize().is_ok_and(|input| input == real)) =>
        {
            bail!(
                "{} is also an input, which would be lost; choose another output",
                path.display()
            )
        }
        real => durable::write(real.as_deref().unwrap_or(path), bytes),
    };
    // The error's own text would name the temporary file.
    written.map_err(|error| match error.kind() {
        ErrorKind::NotFound => {
            anyhow!("cannot write {}: its folder does not exist", path.display())
        }
        kind => anyhow!("cannot write {}: {kind}", path.display()),
    })
}

/// The visible files of each folder at or below `folder`, in the order of their names.
pub(super) fn sequences(folder: &Path) -> Result<Vec<(PathBuf, Vec<PathBuf>)>> {
    if folder.is_file() {
        return Ok(vec![(folder.to_owned(), vec![folder.to_owned()])]);
    }
    fs::read_dir(folder).with_context(|| format!("cannot read the folder {}", folder.display()))?;
    let mut paths = durable::list(folder);
    paths.retain(|path| {
        !path
            .file_name()
            .is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
    });
    paths.sort();
    let files: Vec<PathBuf> = paths
        .iter()
        .filter(|path| path.is_file())
        .cloned()
        .collect();
    let mut found: Vec<_> = (!files.is_empty())
        .then(|| (folder.to_owned(), files))
        .into_iter()
        .collect();
    for below in paths
        .iter()
        .filter(|path| path.is_dir() && !path.is_symlink())
    {
        found.extend(sequences(below)?);
    }
    Ok(found)
}
