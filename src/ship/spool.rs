//! The spool on disk.
//!
//! Each item is one self-describing file, a line of JSON and then gzip, so there is no index
//! to lose.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, ErrorKind, Read};
use std::path::{Path, PathBuf};

use rustix::fs::statvfs;

use super::core::{Item, Setback, Unreadable};
use super::parcel::Parcel;
use crate::link::{ContentHash, FileId};
use crate::service::disk_error::DiskError;
use crate::service::durable;

const EXTENSION: &str = "item";
/// Far more than a name and a volume's alerts take.
const LONGEST_LABEL: u64 = 1 << 16;

/// For the rest of a file's last block, and for its line in the journal.
const HEADROOM: u64 = 8192;

pub(super) struct SpoolFolder(pub PathBuf);

impl SpoolFolder {
    /// Returns the sound items and the others. Nothing may be writing to the folder.
    pub(super) fn load(&self) -> Result<(Vec<Item>, Vec<Unreadable>), DiskError> {
        let mut items = Vec::new();
        let mut damaged = Vec::new();
        for path in durable::sweep(&self.0)? {
            if !durable::has_extension(&path, EXTENSION) {
                continue;
            }
            match (read_label(&path), durable::parse_stem(&path)) {
                (Ok(item), _) => items.push(item),
                (Err(error), Some(id)) => damaged.push(Unreadable {
                    id,
                    cause: error.to_string(),
                }),
                (Err(error), None) => durable::set_aside(&path, &error),
            }
        }
        Ok((items, damaged))
    }

    fn path(&self, id: FileId) -> PathBuf {
        self.0.join(format!("{id}.{EXTENSION}"))
    }

    /// Durable on return. `None` if the item is here already, in which case it stays as it is.
    pub(super) fn add(&self, parcel: Parcel) -> Result<Option<Item>, Setback> {
        let path = self.path(parcel.label.file.id());
        if path.exists() {
            return Ok(None);
        }
        let stored = pack(&parcel).map_err(|error| Setback::CannotStore(error.to_string()))?;
        let written = durable::create_folder(&self.0).and_then(|()| durable::write(&path, &stored));
        if let Err(error) = written {
            // If only its last sync failed, it would count as here without ever being sent.
            let _ = fs::remove_file(&path);
            return Err(self.explain(&error, stored.len() as u64));
        }
        Ok(Some(Item::new(parcel.label, stored.len() as u64)))
    }

    fn explain(&self, error: &io::Error, bytes: u64) -> Setback {
        if !matches!(
            error.kind(),
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded
        ) {
            return Setback::CannotStore(error.to_string());
        }
        let disk = statvfs(&self.0).or_else(|_| statvfs(durable::folder_of(&self.0)));
        Setback::DiskFull {
            needed: bytes + HEADROOM,
            free: disk.map_or(0, |disk| disk.f_bavail.saturating_mul(disk.f_frsize)),
            error: error.to_string(),
        }
    }

    /// Fails with `InvalidData` if the stored copy is damaged.
    pub(super) fn read(&self, item: &Item) -> io::Result<Vec<u8>> {
        let stored = fs::read(self.path(item.id))?;
        let after_label = stored.splitn(2, |&byte| byte == b'\n').nth(1);
        match durable::inflate(after_label.unwrap_or_default(), item.label.file.length) {
            Ok(bytes) if ContentHash::of(&bytes) == item.label.file.content => Ok(bytes),
            _ => Err(io::Error::new(
                ErrorKind::InvalidData,
                "its content does not match its hash",
            )),
        }
    }

    pub(super) fn set_aside(&self, id: FileId, cause: &str) {
        durable::set_aside(&self.path(id), &cause);
    }

    pub(super) fn remove(&self, id: FileId) {
        // One that stays is offered again after a restart, and the shore says that it has it.
        let _ = fs::remove_file(self.path(id));
    }
}

fn pack(parcel: &Parcel) -> io::Result<Vec<u8>> {
    let mut stored = serde_json::to_vec(&parcel.label)?;
    stored.push(b'\n');
    durable::deflate(&mut stored, &parcel.bytes)?;
    Ok(stored)
}

fn read_label(path: &Path) -> io::Result<Item> {
    let file = File::open(path)?;
    let stored_bytes = file.metadata()?.len();
    let mut line = Vec::new();
    BufReader::new(file)
        .take(LONGEST_LABEL)
        .read_until(b'\n', &mut line)?;
    let item = Item::new(serde_json::from_slice(&line)?, stored_bytes);
    if durable::parse_stem(path) != Some(item.id) {
        return Err(io::Error::other("its label does not match its name"));
    }
    Ok(item)
}
