//! Keeps the shore's own copies of one ship's references, since consumers move delivered files
//! away.
//!
//! If a copy is lost, the ship sends an intra frame, so no file is lost with it.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{self, BufReader, Read, Seek};
use std::path::{Path, PathBuf};

use flate2::read::GzDecoder;
use serde::{Deserialize, Serialize};
use uflink_protocol::{ContentHash, Reference, References};

use crate::service::storage::disk_error::{AtPath, DiskError, if_present};
use crate::service::storage::{durable, stored_copy};
use crate::shore::publish::job::Rebuilt;

const FOLDER: &str = "references";
const INDEX: &str = "index.json";
const EXTENSION: &str = "gz";

#[derive(Serialize, Deserialize)]
struct IndexEntry {
    #[serde(flatten)]
    reference: Reference,
    /// The hash of the copy as it is stored. Version 1 of the state has none.
    seal: Option<ContentHash>,
}

pub(crate) struct ReferenceStore {
    folder: PathBuf,
    seals: BTreeMap<ContentHash, ContentHash>,
}

impl ReferenceStore {
    pub(crate) fn open(ship_folder: &Path) -> Result<(Self, References), DiskError> {
        let folder = ship_folder.join(FOLDER);
        durable::sweep(&folder)?;
        let entries = load_index(&folder)?;
        let mut seals = BTreeMap::new();
        for entry in &entries {
            if let Some(seal) = entry.seal {
                seals.insert(entry.reference.content, seal);
            }
        }
        let index = entries.iter().map(|entry| entry.reference).collect();
        Ok((Self { folder, seals }, index))
    }

    /// Keeps the copy that [`prepare`] has made, and removes those that `index` does not list.
    pub(crate) fn add(
        &mut self,
        content: ContentHash,
        seal: ContentHash,
        index: &References,
    ) -> io::Result<()> {
        let kept = self.keep(content, seal, index);
        if kept.is_err() {
            // Whatever stays is removed at the next start.
            let _ = fs::remove_file(prepared_path(&self.folder, content));
        }
        kept
    }

    fn keep(
        &mut self,
        content: ContentHash,
        seal: ContentHash,
        index: &References,
    ) -> io::Result<()> {
        self.seals.insert(content, seal);
        self.seals.retain(|&content, _| index.contains(content));

        let kept: BTreeSet<_> = index
            .iter()
            .map(|reference| path(&self.folder, reference.content))
            .collect();
        for file in durable::list(&self.folder).map_err(|error| error.cause)? {
            if durable::has_extension(&file, EXTENSION) && !kept.contains(&file) {
                fs::remove_file(file)?;
            }
        }
        let entry = |&reference: &Reference| IndexEntry {
            reference,
            seal: self.seals.get(&reference.content).copied(),
        };
        let entries: Vec<_> = index.iter().map(entry).collect();
        durable::save(&self.folder.join(INDEX), &entries)?;
        fs::rename(
            prepared_path(&self.folder, content),
            path(&self.folder, content),
        )?;
        durable::sync_folder(&self.folder)
    }
}

/// Writes a copy that is no reference yet, and returns its hash. That is the slow part of keeping
/// one, and can be done beside the ship's other jobs.
pub(crate) fn prepare(
    ship_folder: &Path,
    content: ContentHash,
    rebuilt: &Rebuilt,
) -> io::Result<ContentHash> {
    let folder = ship_folder.join(FOLDER);
    durable::create_folder(&folder)?;
    durable::write_with(&prepared_path(&folder, content), |file| {
        stored_copy::write(&mut *file, &rebuilt.bytes, &rebuilt.metadata)?;
        file.rewind()?;
        Ok(ContentHash(
            *blake3::Hasher::new()
                .update_reader(file)?
                .finalize()
                .as_bytes(),
        ))
    })
}

fn prepared_path(folder: &Path, content: ContentHash) -> PathBuf {
    folder.join(format!("{}{content}", durable::UNFINISHED))
}

/// Whether the copy is sound. It is never held in memory, since a whole fleet may ask at once.
pub(crate) fn has(ship_folder: &Path, content: ContentHash, limit: u64) -> Result<bool, DiskError> {
    let folder = ship_folder.join(FOLDER);
    let path = path(&folder, content);
    let Some(stored) = if_present(File::open(&path)).at(&path)? else {
        return Ok(false);
    };
    let entry = load_index(&folder)?
        .into_iter()
        .find(|entry| entry.reference.content == content);
    // With the stored copy's hash, it can be checked without being inflated.
    match entry.and_then(|entry| entry.seal) {
        Some(seal) => hashes_to(stored, seal).at(&path),
        None => hashes_to(GzDecoder::new(stored).take(limit), content).at(&path),
    }
}

fn load_index(folder: &Path) -> Result<Vec<IndexEntry>, DiskError> {
    Ok(durable::load(&folder.join(INDEX))?.unwrap_or_default())
}

/// `None` if the copy is absent or damaged. The caller checks its hash.
pub(crate) fn read(
    ship_folder: &Path,
    content: ContentHash,
    limit: u64,
) -> Result<Option<Rebuilt>, DiskError> {
    let path = path(&ship_folder.join(FOLDER), content);
    let Some(file) = if_present(File::open(&path)).at(&path)? else {
        return Ok(None);
    };
    let stored = BufReader::with_capacity(stored_copy::BUFFER_BYTES, file);
    let copy = stored_copy::read(stored, limit).at(&path)?;
    Ok(copy.map(|(bytes, metadata)| Rebuilt {
        bytes: bytes.into(),
        metadata: metadata.into(),
        ..Rebuilt::default()
    }))
}

fn path(folder: &Path, content: ContentHash) -> PathBuf {
    folder.join(format!("{content}.{EXTENSION}"))
}

fn hashes_to(reader: impl Read, expected: ContentHash) -> io::Result<bool> {
    let mut hasher = blake3::Hasher::new();
    match hasher.update_reader(reader) {
        Ok(hasher) => Ok(hasher.finalize() == expected.0),
        Err(error) if stored_copy::is_disks(&error) => Err(error),
        Err(_) => Ok(false),
    }
}
