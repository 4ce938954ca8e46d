//! The spool on disk.
//!
//! Each item is one self-describing file, so there is no index to lose. It is a line of JSON, then
//! gzip, and for a layer then its metadata.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Seek, Write};
use std::path::{Path, PathBuf};

use rustix::fs::statvfs;
use uflink_protocol::{ContentHash, FileId};
use uflink_radar::products::layers::DescribedLayer;

use crate::service::storage::disk_error::{AtPath, DiskError, if_present};
use crate::service::storage::durable::{self, Loaded};
use crate::service::storage::stored_copy;
use crate::ship::intake::prepare::new_item::NewItem;
use crate::ship::intake::take_order::TakeError;
use crate::ship::spool::items::{Item, Label};
use crate::ship::spool::unread_labels::LabelRead;

const EXTENSION: &str = "item";
/// Far more than a name and a volume's alerts take.
const LONGEST_LABEL: u64 = 1 << 16;

/// Room for the rest of a file's last block, and for its line in the journal.
const HEADROOM: u64 = 8192;

type Unsound = Vec<(FileId, LabelRead)>;

pub(crate) struct ItemContent {
    pub bytes: Vec<u8>,
    pub metadata: Vec<u8>,
}

impl ItemContent {
    pub(crate) fn described(&self) -> DescribedLayer<'_> {
        DescribedLayer {
            uf: &self.bytes,
            metadata: &self.metadata,
        }
    }
}

pub(crate) struct SpoolFolder(pub PathBuf);

impl SpoolFolder {
    /// Returns the sound items and the others. Nothing may be writing to the folder.
    pub(crate) fn load(&self) -> Result<(Vec<Item>, Unsound), DiskError> {
        let mut items = Vec::new();
        let mut unsound = Vec::new();
        for path in durable::sweep(&self.0)? {
            if !durable::has_extension(&path, EXTENSION) {
                continue;
            }
            let Some(id) = durable::parse_stem(&path) else {
                durable::set_aside(&path, &"its name is no item's");
                continue;
            };
            match self.read_label(id) {
                LabelRead::Sound(item) => items.push(*item),
                other => unsound.push((id, other)),
            }
        }
        Ok((items, unsound))
    }

    pub(crate) fn read_label(&self, id: FileId) -> LabelRead {
        let path = self.path(id);
        let (line, stored_bytes) = match if_present(first_line_and_length(&path)).at(&path) {
            Ok(Some(read)) => read,
            Ok(None) => return LabelRead::Absent,
            Err(error) => return LabelRead::Failed(error.to_string()),
        };
        let item = match serde_json::from_slice(&line) {
            Ok(label) => Item::new(label, stored_bytes),
            Err(error) => return LabelRead::Damaged(error.to_string()),
        };
        if item.id != id {
            return LabelRead::Damaged("its label does not match its name".to_owned());
        }
        LabelRead::Sound(Box::new(item))
    }

    fn path(&self, id: FileId) -> PathBuf {
        self.0.join(format!("{id}.{EXTENSION}"))
    }

    /// Durable on return. `None` if the item is here already, in which case it stays as it is.
    pub(crate) fn add(&self, new_item: NewItem) -> Result<Option<Item>, TakeError> {
        let path = self.path(new_item.label.file.id());
        if path.try_exists().map_err(|error| self.explain(error, 0))? {
            return Ok(None);
        }
        let written = durable::create_folder(&self.0).and_then(|()| {
            durable::write_with(&path, |file| {
                pack(&new_item, &mut *file)?;
                file.stream_position()
            })
        });
        match written {
            Ok(stored_bytes) => Ok(Some(Item::new(new_item.label, stored_bytes))),
            Err(error) => {
                // If only its last sync failed, the file is there, and a later try would take it
                // for durable.
                let _ = fs::remove_file(&path);
                Err(self.explain(error, stored_bytes(&new_item)))
            }
        }
    }

    fn explain(&self, cause: io::Error, bytes: u64) -> TakeError {
        let is_full = matches!(
            cause.kind(),
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded
        );
        let path = self.0.clone();
        let error = DiskError { path, cause }.to_string();
        if !is_full {
            return TakeError::CannotStore(error);
        }
        let disk = statvfs(&self.0).or_else(|_| statvfs(durable::folder_of(&self.0)));
        TakeError::DiskFull {
            needed: bytes + HEADROOM,
            free: disk.map_or(0, |disk| disk.f_bavail.saturating_mul(disk.f_frsize)),
            error,
        }
    }

    pub(crate) fn read(&self, item: &Item) -> Result<Loaded<ItemContent>, DiskError> {
        let path = self.path(item.id);
        let Some(file) = if_present(File::open(&path)).at(&path)? else {
            return Ok(Loaded::Absent);
        };
        Ok(match unpack(file, &item.label).at(&path)? {
            Some(content) => Loaded::Sound(content),
            None => Loaded::Damaged("its content does not match its hash".to_owned()),
        })
    }

    pub(crate) fn set_aside(&self, id: FileId, cause: &str) {
        durable::set_aside(&self.path(id), &cause);
    }

    pub(crate) fn remove(&self, id: FileId) {
        // One that stays is offered again after a restart, and the shore says that it has it.
        let _ = fs::remove_file(self.path(id));
    }
}

fn pack(new_item: &NewItem, mut out: impl Write) -> io::Result<()> {
    let mut label = serde_json::to_vec(&new_item.label)?;
    label.push(b'\n');
    out.write_all(&label)?;
    stored_copy::write(out, &new_item.bytes, &new_item.metadata)
}

/// How much room an item needs that the disk had none for.
fn stored_bytes(new_item: &NewItem) -> u64 {
    let mut counter = blake3::Hasher::new();
    // A hasher keeps none of the bytes that it counts, and never fails.
    let _ = pack(new_item, &mut counter);
    counter.count()
}

/// `None` if the item is damaged.
fn unpack(file: File, label: &Label) -> io::Result<Option<ItemContent>> {
    let mut stored = BufReader::with_capacity(stored_copy::BUFFER_BYTES, file);
    stored.skip_until(b'\n')?;
    let Some((bytes, mut metadata)) = stored_copy::read(stored, label.file.piece_length())? else {
        return Ok(None);
    };
    metadata.truncate(label.metadata.map_or(0, |metadata| metadata.length));
    let is_sound = ContentHash::of(&bytes) == label.piece.unwrap_or(label.file.content)
        && label
            .metadata
            .is_none_or(|it| it.hash == ContentHash::of(&metadata));
    Ok(is_sound.then_some(ItemContent { bytes, metadata }))
}

fn first_line_and_length(path: &Path) -> io::Result<(Vec<u8>, u64)> {
    let file = File::open(path)?;
    let stored_bytes = file.metadata()?.len();
    let mut line = Vec::new();
    BufReader::new(file)
        .take(LONGEST_LABEL)
        .read_until(b'\n', &mut line)?;
    Ok((line, stored_bytes))
}
