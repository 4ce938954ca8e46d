//! Files that have been taken from the folder, kept until no shore needs them.
//!
//! Each is one self-describing file, a line of JSON and then gzip, so there is no index to lose.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use serde::{Deserialize, Serialize};

use crate::codec::GridShape;
use crate::link::message::{FileInfo, Sequence};
use crate::link::{ContentHash, Entry, FileId};
use crate::service::{durable, lock};

const EXTENSION: &str = "item";

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Label {
    pub file: FileInfo,
    pub follows_preview: bool,
    pub grid: Option<GridShape>,
    pub alerts: Vec<String>,
}

pub(super) struct Item {
    pub id: FileId,
    pub label: Label,
    pub stored_bytes: u64,
}

pub(super) struct Spool {
    folder: PathBuf,
    items: Mutex<BTreeMap<FileId, Arc<Item>>>,
}

impl Spool {
    pub(super) fn open(folder: PathBuf) -> Self {
        let paths = durable::sweep(&folder).into_iter().filter(|path| {
            path.extension()
                .is_some_and(|extension| extension == EXTENSION)
        });
        let items = paths.filter_map(|path| {
            read_label(&path)
                .inspect_err(|error| durable::set_aside(&path, error))
                .ok()
        });
        Self {
            items: Mutex::new(items.map(|item| (item.id, Arc::new(item))).collect()),
            folder,
        }
    }

    fn path(&self, id: FileId) -> PathBuf {
        self.folder.join(format!("{id}.{EXTENSION}"))
    }

    /// Durable on return. A file that is already here stays as it is.
    pub(super) fn add(&self, label: Label, bytes: &[u8]) -> io::Result<()> {
        let id = label.file.id();
        if self.get(id).is_none() {
            let stored =
                durable::deflate([serde_json::to_vec(&label)?, vec![b'\n']].concat(), bytes)?;
            durable::create_folder(&self.folder)?;
            durable::write(&self.path(id), &stored)?;
            lock(&self.items).insert(
                id,
                Arc::new(Item {
                    id,
                    label,
                    stored_bytes: stored.len() as u64,
                }),
            );
        }
        Ok(())
    }

    /// Fails with `InvalidData` if the stored copy is damaged.
    pub(super) fn read(&self, item: &Item) -> io::Result<Vec<u8>> {
        let stored = fs::read(self.path(item.id))?;
        let packed = stored
            .splitn(2, |&byte| byte == b'\n')
            .nth(1)
            .unwrap_or_default();
        let bytes = durable::inflate(packed, item.label.file.length)
            .ok()
            .filter(|bytes| ContentHash::of(bytes) == item.label.file.content);
        bytes.ok_or_else(|| {
            io::Error::new(
                io::ErrorKind::InvalidData,
                "its content does not match its hash",
            )
        })
    }

    pub(super) fn set_aside(&self, item: &Item, cause: &io::Error) {
        lock(&self.items).remove(&item.id);
        durable::set_aside(&self.path(item.id), cause);
    }

    pub(super) fn remove(&self, id: FileId) {
        lock(&self.items).remove(&id);
        // A file that cannot be removed is offered again after a restart, and the shore says that it has it.
        let _ = fs::remove_file(self.path(id));
    }

    pub(super) fn get(&self, id: FileId) -> Option<Arc<Item>> {
        lock(&self.items).get(&id).cloned()
    }

    pub(super) fn items(&self) -> Vec<Arc<Item>> {
        lock(&self.items).values().cloned().collect()
    }

    pub(super) fn entries(&self) -> Vec<Entry> {
        let entry = |item: &Arc<Item>| Entry {
            id: item.id,
            file: item.label.file.clone(),
            follows_preview: item.label.follows_preview,
        };
        lock(&self.items).values().map(entry).collect()
    }

    pub(super) fn newest(&self) -> Option<Sequence> {
        lock(&self.items)
            .values()
            .map(|item| item.label.file.sequence)
            .max()
    }
}

fn read_label(path: &Path) -> io::Result<Item> {
    let file = File::open(path)?;
    let (stored_bytes, mut line) = (file.metadata()?.len(), Vec::new());
    BufReader::new(file)
        .take(1 << 16)
        .read_until(b'\n', &mut line)?;
    let label: Label = serde_json::from_slice(&line)?;
    let id = label.file.id();
    if path.file_stem().is_none_or(|stem| *stem != *id.to_string()) {
        return Err(io::Error::other("its label does not match its name"));
    }
    Ok(Item {
        id,
        label,
        stored_bytes,
    })
}
