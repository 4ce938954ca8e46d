//! What goes into the inbox, and where.

use std::path::{Path, PathBuf};

use bytes::Bytes;
use serde::{Deserialize, Serialize};
use uflink_protocol::messages::Modified;
use uflink_protocol::{FileId, FileName, Layer, PeerName};

use crate::service::status::label::label;

/// Each has a folder of its own, so that a reduced volume is never mistaken for an original.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Kind {
    Exact,
    Reduced,
    Alerts,
    Glance,
    Sketch,
}

impl Kind {
    pub(crate) const ALL: [Self; 5] = [
        Self::Exact,
        Self::Reduced,
        Self::Alerts,
        Self::Glance,
        Self::Sketch,
    ];

    pub(crate) fn of(layer: Layer) -> Self {
        match layer {
            Layer::Glance => Self::Glance,
            Layer::Sketch => Self::Sketch,
            Layer::Reduced => Self::Reduced,
            Layer::Exact => Self::Exact,
        }
    }

    pub(crate) fn folder(self, inbox: &Path, ship: &PeerName) -> PathBuf {
        match self {
            Self::Exact => inbox.join(ship.as_str()),
            _ => inbox.join(format!("{ship}.{}", label(&self))),
        }
    }
}

/// Where a file waits between being written and appearing in the inbox.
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
    /// A layer that is to be given the layout that every reader opens.
    pub is_laid_out: bool,
}
