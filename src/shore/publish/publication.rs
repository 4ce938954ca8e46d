//! What goes into the inbox, and where.

use std::fmt;
use std::path::{Path, PathBuf};

use bytes::Bytes;
use serde::{Deserialize, Serialize};
use strum::VariantArray;
use uflink_protocol::messages::{Modified, Sequence};
use uflink_protocol::{FileId, FileName, Layer, PeerName};
use uflink_radar::formats::LayerKind;

use super::scan_info::ScanInfo;
use crate::shore::inbox::call_id::CallId;

/// Each kind has a folder of its own, so that a reduced volume is never mistaken for an original.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Kind {
    Alerts,
    #[serde(untagged)]
    File(Layer),
}

impl Kind {
    pub(crate) const EXACT: Self = Self::File(Layer::Exact);

    pub(crate) fn all() -> impl Iterator<Item = Self> {
        let files = Layer::VARIANTS.iter().copied().map(Self::File);
        files.chain([Self::Alerts])
    }

    pub(crate) fn folder(self, inbox: &Path, ship: &PeerName) -> PathBuf {
        match self {
            Self::EXACT => inbox.join(ship.as_str()),
            _ => inbox.join(format!("{ship}.{self}")),
        }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Alerts => f.pad("alerts"),
            Self::File(layer) => layer.fmt(f),
        }
    }
}

/// Names the place where a file waits between being written and appearing in the inbox.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Slot {
    pub id: FileId,
    pub kind: Kind,
}

pub(crate) struct Publication {
    pub slot: Slot,
    pub name: FileName,
    pub bytes: Bytes,
    pub modified: Option<Modified>,
    /// Whether it is a layer that is to be rewritten in the form of UF that every reader opens.
    pub is_laid_out: bool,
    /// If this succeeds, the layer is published as CfRadial instead.
    pub conversion: Option<Conversion>,
    /// If it is a log, this stands in place of the bytes.
    pub log: Option<LogCopy>,
}

/// The start of the shore's own copy of a log.
#[derive(Clone, Copy)]
pub(crate) struct LogCopy {
    pub log: Sequence,
    pub length: u64,
}

/// What is done if a file's name is taken in the inbox.
#[derive(Clone, PartialEq)]
pub(crate) enum Conflict {
    /// The new file gets a numbered name.
    Number,
    Replace,
    /// The old file gets a numbered name. It is only replaced if the new one begins with it, or
    /// one of the logs does that it has been `renamed` to.
    SetAside {
        renamed: Vec<Sequence>,
    },
}

/// An order to put a staged file in the inbox.
pub(crate) struct RenameOrder {
    pub conflict: Conflict,
    /// A call of the post-delivery command is first recorded under this id.
    pub call: Option<CallId>,
    /// The call names whichever of these the file is of.
    pub sources: Vec<PeerName>,
    /// A log that has been extended in place has nothing staged, and still gets its call.
    pub log_name: Option<FileName>,
    /// If the call needs this and it is not known, it is read from the staged file.
    pub scan: Option<ScanInfo>,
}

pub(crate) struct Conversion {
    pub name: FileName,
    pub layer: LayerKind,
    pub metadata: Bytes,
    pub max_file_size: u64,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_is_stored_and_shown_under_its_released_name() {
        let names = ["glance", "sketch", "reduced", "exact", "alerts"];

        for (kind, name) in Kind::all().zip(names) {
            assert_eq!(kind.to_string(), name);
            assert_eq!(serde_json::to_value(kind).unwrap(), name);
            assert_eq!(serde_json::from_value::<Kind>(name.into()).unwrap(), kind);
        }
    }
}
