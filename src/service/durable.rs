//! Writing files so that a crash or a power loss leaves the old content or the new.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use flate2::Compression;
use serde::Serialize;
use serde::de::DeserializeOwned;
use tracing::error;

/// Unfinished writes start with this, and are swept away at the next start.
const UNFINISHED: &str = ".uflink-";

fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

pub(crate) fn sync_folder(folder: &Path) -> io::Result<()> {
    File::open(folder)?.sync_all()
}

/// Creates the folder and any missing parents, each durably.
pub(crate) fn create_folder(folder: &Path) -> io::Result<()> {
    if folder.is_dir() {
        return Ok(());
    }
    create_folder(folder_of(folder))?;
    fs::create_dir_all(folder)?;
    sync_folder(folder_of(folder))
}

pub(crate) fn write(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let permissions = fs::Permissions::from_mode(0o666);
    let mut file = tempfile::Builder::new()
        .prefix(UNFINISHED)
        .permissions(permissions)
        .tempfile_in(folder_of(path))?;
    file.as_file_mut().write_all(bytes)?;
    file.as_file().sync_all()?;
    file.persist(path)?;
    sync_folder(folder_of(path))
}

pub(crate) fn save(path: &Path, value: &impl Serialize) -> io::Result<()> {
    create_folder(folder_of(path))?;
    write(path, &serde_json::to_vec(value)?)
}

/// `None` if the file is absent, or is damaged and has been set aside.
pub(crate) fn load<T: DeserializeOwned>(path: &Path) -> Option<T> {
    match fs::read(path).and_then(|bytes| Ok(serde_json::from_slice(&bytes)?)) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => None,
        outcome => outcome.inspect_err(|error| set_aside(path, error)).ok(),
    }
}

pub(crate) fn set_aside(path: &Path, cause: &dyn std::fmt::Display) {
    let mut aside = path.as_os_str().to_owned();
    aside.push(".damaged");
    let moved = fs::rename(path, &aside).is_ok();
    error!(?path, moved, cause = ?cause.to_string(), "a state file is damaged; it is set aside as .damaged and work goes on without it");
}

/// The folder's entries, without unfinished writes, which it removes. Only for a folder that nothing is writing to.
pub(crate) fn sweep(folder: &Path) -> Vec<PathBuf> {
    let mut paths = list(folder);
    paths.retain(|path| {
        !(path
            .file_name()
            .is_some_and(|name| name.as_encoded_bytes().starts_with(UNFINISHED.as_bytes()))
            && fs::remove_file(path).is_ok())
    });
    paths
}

/// Empty if the folder cannot be read.
pub(crate) fn list(folder: &Path) -> Vec<PathBuf> {
    fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path())
        .collect()
}

/// Stored volumes are gzip and not frames: it is quick, any tool can rescue it, and a
/// fault in the codec cannot harm the only copy.
pub(crate) fn deflate(mut before: Vec<u8>, bytes: &[u8]) -> io::Result<Vec<u8>> {
    flate2::bufread::GzEncoder::new(bytes, Compression::new(3)).read_to_end(&mut before)?;
    Ok(before)
}

pub(crate) fn inflate(packed: &[u8], limit: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    flate2::bufread::GzDecoder::new(packed)
        .take(limit)
        .read_to_end(&mut bytes)?;
    Ok(bytes)
}
