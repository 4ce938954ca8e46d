//! Writing files so that a crash or a power loss leaves the old content or the new.

use std::fmt::Display;
use std::fs::{self, File, Permissions};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use flate2::Compression;
use serde::Serialize;
use serde::de::DeserializeOwned;
use tempfile::NamedTempFile;
use tracing::error;

/// Unfinished writes start with this, and are swept away at the next start.
const UNFINISHED: &str = ".uflink-";
/// As for any new file, the umask narrows this.
const USUAL_MODE: u32 = 0o666;
/// On volumes, level 3 takes half as long again to save 5%, and level 1 is a third larger.
const GZIP_LEVEL: u32 = 2;

pub(crate) fn folder_of(path: &Path) -> &Path {
    match path.parent() {
        Some(folder) if !folder.as_os_str().is_empty() => folder,
        _ => Path::new("."),
    }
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
    finish(begin(path)?, path, bytes)
}

/// For a file that someone else has made: it keeps its owner and mode, and a link to it stays.
pub(crate) fn rewrite(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let path = path.canonicalize()?;
    let old = path.metadata()?;
    let file = begin(&path)?;
    fchown(file.as_file(), Some(old.uid()), Some(old.gid()))?;
    file.as_file().set_permissions(old.permissions())?;
    finish(file, &path, bytes)
}

fn begin(path: &Path) -> io::Result<NamedTempFile> {
    tempfile::Builder::new()
        .prefix(UNFINISHED)
        .permissions(Permissions::from_mode(USUAL_MODE))
        .tempfile_in(folder_of(path))
}

fn finish(mut file: NamedTempFile, path: &Path, bytes: &[u8]) -> io::Result<()> {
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
    match read_json(path) {
        Ok(value) => return Some(value),
        Err(error) if error.kind() == ErrorKind::NotFound => {}
        Err(error) => set_aside(path, &error),
    }
    None
}

fn read_json<T: DeserializeOwned>(path: &Path) -> io::Result<T> {
    Ok(serde_json::from_slice(&fs::read(path)?)?)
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
pub(crate) fn sweep(folder: &Path) -> Vec<PathBuf> {
    let mut finished = Vec::new();
    for path in list(folder) {
        let name = path.file_name().unwrap_or_default();
        if name.as_encoded_bytes().starts_with(UNFINISHED.as_bytes()) {
            // It does no harm if it stays.
            let _ = fs::remove_file(path);
        } else {
            finished.push(path);
        }
    }
    finished
}

/// Empty if the folder cannot be read.
pub(crate) fn list(folder: &Path) -> Vec<PathBuf> {
    match fs::read_dir(folder) {
        Ok(entries) => entries.flatten().map(|entry| entry.path()).collect(),
        Err(_) => Vec::new(),
    }
}

pub(crate) fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own == extension)
}

/// What a file's name says, if it is the text of such a value.
pub(crate) fn parse_stem<T: std::str::FromStr>(path: &Path) -> Option<T> {
    path.file_stem()?.to_str()?.parse().ok()
}

/// Appends `bytes` to `stored` as gzip.
///
/// Stored volumes are gzip and not frames: it is quick, any tool can rescue it, and a
/// fault in the codec cannot harm the only copy.
pub(crate) fn deflate(stored: &mut Vec<u8>, bytes: &[u8]) -> io::Result<()> {
    flate2::bufread::GzEncoder::new(bytes, Compression::new(GZIP_LEVEL)).read_to_end(stored)?;
    Ok(())
}

pub(crate) fn inflate(packed: &[u8], limit: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    flate2::bufread::GzDecoder::new(packed)
        .take(limit)
        .read_to_end(&mut bytes)?;
    Ok(bytes)
}
