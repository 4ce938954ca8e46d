//! Keeps the shore's own copies of one ship's references, since consumers move delivered files
//! away.
//!
//! A copy is gzip, which a layer's metadata follows. If a copy is lost, the ship sends an intra frame, so no file is lost with it.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use flate2::read::GzDecoder;
use serde::{Deserialize, Serialize};
use uflink_protocol::{ContentHash, Reference, References};

use crate::service::storage::disk_error::{AtPath, DiskError, if_present};
use crate::service::storage::durable;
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

    /// Removes the copies that `index` does not list.
    pub(crate) fn add(
        &mut self,
        content: ContentHash,
        rebuilt: &Rebuilt,
        index: &References,
    ) -> io::Result<()> {
        let mut stored = Vec::new();
        durable::deflate(&mut stored, &rebuilt.bytes)?;
        stored.extend(&rebuilt.metadata);
        self.seals.insert(content, ContentHash::of(&stored));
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
        durable::write(&path(&self.folder, content), &stored)
    }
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
    let stored = if_present(fs::read(&path)).at(&path)?;
    let inflated = stored
        .as_ref()
        .and_then(|stored| durable::inflate(stored, limit).ok());
    Ok(inflated.map(|(bytes, metadata)| Rebuilt {
        bytes: bytes.into(),
        metadata: metadata.to_vec().into(),
    }))
}

fn path(folder: &Path, content: ContentHash) -> PathBuf {
    folder.join(format!("{content}.{EXTENSION}"))
}

fn hashes_to(reader: impl Read, expected: ContentHash) -> io::Result<bool> {
    let mut hasher = blake3::Hasher::new();
    match hasher.update_reader(reader) {
        Ok(hasher) => Ok(hasher.finalize() == expected.0),
        // An error that is not the system's is gzip's, about bytes that it has read.
        Err(error) if error.raw_os_error().is_none() => Ok(false),
        Err(error) => Err(error),
    }
}
