//! Writing files so that a crash or a power loss leaves the old content or the new.

use std::fmt::Display;
use std::fs::{self, File, Permissions};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};
use std::sync::Once;

use serde::Serialize;
use serde::de::DeserializeOwned;
use tempfile::NamedTempFile;
use tracing::{error, warn};

use super::disk_error::{AtPath, DiskError, if_present, is_folder};

/// Unfinished writes start with this, and are swept away at the next start.
pub(crate) const UNFINISHED: &str = ".uflink-";
/// As for any new file, the umask narrows this.
const USUAL_MODE: u32 = 0o666;

pub(crate) fn folder_of(path: &Path) -> &Path {
    match path.parent() {
        Some(folder) if !folder.as_os_str().is_empty() => folder,
        _ => Path::new("."),
    }
}

pub(crate) fn sync_folder(folder: &Path) -> io::Result<()> {
    unless_unsupported(File::open(folder)?.sync_all(), folder)
}

/// Some shares cannot sync. Refusing them would only keep every file from being stored.
pub(crate) fn unless_unsupported(synced: io::Result<()>, path: &Path) -> io::Result<()> {
    static WARNING: Once = Once::new();
    match synced {
        Err(error)
            if matches!(
                error.kind(),
                ErrorKind::InvalidInput | ErrorKind::Unsupported
            ) =>
        {
            WARNING.call_once(|| {
                warn!(
                    ?path,
                    "this file system cannot sync: {error}; \
                     work goes on, but a power cut at its server can lose the newest files"
                );
            });
            Ok(())
        }
        synced => synced,
    }
}

/// Creates the folder and any missing parents, each durably.
pub(crate) fn create_folder(folder: &Path) -> io::Result<()> {
    if is_folder(folder)? {
        return Ok(());
    }
    create_folder(folder_of(folder))?;
    fs::create_dir_all(folder)?;
    sync_folder(folder_of(folder))
}

pub(crate) fn write(path: &Path, bytes: &[u8]) -> io::Result<()> {
    write_with(path, |file| file.write_all(bytes))
}

/// The same, for content that is made as it is written.
pub(crate) fn write_with<T>(
    path: &Path,
    fill: impl FnOnce(&mut File) -> io::Result<T>,
) -> io::Result<T> {
    let mut file = begin(path)?;
    let outcome = fill(file.as_file_mut())?;
    finish(file, path)?;
    Ok(outcome)
}

/// For a file that someone else has made: it keeps its owner and mode, and a link to it stays.
pub(crate) fn rewrite(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let path = path.canonicalize()?;
    let old = path.metadata()?;
    let mut file = begin(&path)?;
    fchown(file.as_file(), Some(old.uid()), Some(old.gid()))?;
    file.as_file().set_permissions(old.permissions())?;
    file.as_file_mut().write_all(bytes)?;
    finish(file, &path)
}

fn begin(path: &Path) -> io::Result<NamedTempFile> {
    tempfile::Builder::new()
        .prefix(UNFINISHED)
        .permissions(Permissions::from_mode(USUAL_MODE))
        .tempfile_in(folder_of(path))
}

fn finish(file: NamedTempFile, path: &Path) -> io::Result<()> {
    unless_unsupported(file.as_file().sync_all(), path)?;
    file.persist(path)?;
    sync_folder(folder_of(path))
}

pub(crate) fn save(path: &Path, value: &impl Serialize) -> io::Result<()> {
    create_folder(folder_of(path))?;
    write(path, &serde_json::to_vec(value)?)
}

/// What a state file turned out to be. Only bytes that were read can be judged damaged.
pub(crate) enum Loaded<T> {
    Sound(T),
    Absent,
    Damaged(String),
}

pub(crate) fn read_json<T: DeserializeOwned>(path: &Path) -> Result<Loaded<T>, DiskError> {
    let Some(bytes) = if_present(fs::read(path)).at(path)? else {
        return Ok(Loaded::Absent);
    };
    match serde_json::from_slice(&bytes) {
        Ok(value) => Ok(Loaded::Sound(value)),
        Err(error) => Ok(Loaded::Damaged(error.to_string())),
    }
}

/// `None` if the file is absent, or is damaged and has been set aside.
pub(crate) fn load<T: DeserializeOwned>(path: &Path) -> Result<Option<T>, DiskError> {
    match read_json(path)? {
        Loaded::Sound(value) => return Ok(Some(value)),
        Loaded::Absent => {}
        Loaded::Damaged(cause) => set_aside(path, &cause),
    }
    Ok(None)
}

/// For a damaged file that still says something. It stays until its replacement is durable.
pub(crate) fn copy_aside(path: &Path, cause: &dyn Display) {
    let copied = fs::copy(path, path.with_added_extension("damaged")).is_ok();
    error!(
        ?path,
        copied,
        cause = ?cause.to_string(),
        "a state file is damaged; a copy is set aside as .damaged"
    );
}

pub(crate) fn set_aside(path: &Path, cause: &dyn Display) {
    let moved = fs::rename(path, path.with_added_extension("damaged")).is_ok();
    error!(
        ?path,
        moved,
        cause = ?cause.to_string(),
        "a state file is damaged; it is set aside as .damaged and work goes on without it"
    );
}

/// Removes unfinished writes, and lists what is left. Nothing may be writing to the folder.
pub(crate) fn sweep(folder: &Path) -> Result<Vec<PathBuf>, DiskError> {
    let mut finished = Vec::new();
    for path in list(folder)? {
        let name = path.file_name().unwrap_or_default();
        if name.as_encoded_bytes().starts_with(UNFINISHED.as_bytes()) {
            // It does no harm if it stays.
            let _ = fs::remove_file(path);
        } else {
            finished.push(path);
        }
    }
    Ok(finished)
}

/// Empty if the folder is absent.
pub(crate) fn list(folder: &Path) -> Result<Vec<PathBuf>, DiskError> {
    let Some(entries) = if_present(fs::read_dir(folder)).at(folder)? else {
        return Ok(Vec::new());
    };
    entries.map(|entry| Ok(entry.at(folder)?.path())).collect()
}

pub(crate) fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own == extension)
}

/// What a file's name says, if it is the text of such a value.
pub(crate) fn parse_stem<T: std::str::FromStr>(path: &Path) -> Option<T> {
    path.file_stem()?.to_str()?.parse().ok()
}
