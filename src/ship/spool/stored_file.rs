//! A file's description in a label. Unlike in an offer, it includes the file's placement.

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use uflink_protocol::messages::{FileInfo, Placement};

#[derive(Serialize, Deserialize)]
struct StoredFile {
    #[serde(flatten)]
    file: FileInfo,
    #[serde(default, skip_serializing_if = "is_keep")]
    placement: Placement,
}

fn is_keep(placement: &Placement) -> bool {
    *placement == Placement::Keep
}

pub(super) fn serialize<S: Serializer>(file: &FileInfo, serializer: S) -> Result<S::Ok, S::Error> {
    let stored = StoredFile {
        file: file.clone(),
        placement: file.placement,
    };
    stored.serialize(serializer)
}

pub(super) fn deserialize<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<FileInfo, D::Error> {
    let StoredFile { file, placement } = StoredFile::deserialize(deserializer)?;
    Ok(FileInfo { placement, ..file })
}
