//! The messages, in postcard's encoding. Their order and their fields' order are the protocol.

use bytes::Bytes;
use serde::{Deserialize, Serialize};
use strum::Display;

use super::catalogue::PageDigests;
use super::hashes::{ContentHash, FileId, FrameId};
use super::layer::Layer;
use super::names::{FileName, PeerName};
pub use super::placement::{LogPlace, Placement};
pub use super::refusal::Refusal;
use super::report::{CloseReason, Report};
use super::request::Request;
pub use super::sequence::Sequence;

/// The protocol versions that this build speaks.
pub(crate) const PROTOCOLS: Versions = Versions {
    oldest: 1,
    newest: 2,
};
/// From this version on, several files can be under way, and over several paths.
pub(crate) const PIPELINED: u16 = 2;
/// How many frames a ship may have sent whole on one connection, with no result yet.
pub const MOST_UNDER_WAY: usize = 64;
/// How many frames a ship may have offered on one connection, and neither sent whole nor withdrawn.
pub(crate) const MOST_UNFINISHED: usize = 3;
/// The length prefix is checked against this before anything is allocated.
pub(crate) const LONGEST_MESSAGE: usize = 8192;
/// About three seconds at 9.6 kbit/s, and large enough to keep the overhead near 1%.
pub const CHUNK_BYTES: usize = 4096;
/// What TLS, the framing and the acknowledgement add to each chunk.
pub const CHUNK_OVERHEAD: usize = 52;
pub const MOST_ALERTS: usize = 32;
/// Heartbeats come this many times within the time after which a silent link is given up.
pub(crate) const HEARTBEATS_PER_TIMEOUT: u32 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Versions {
    pub oldest: u16,
    pub newest: u16,
}

impl Versions {
    /// The newest version that both speak, or advice on which side to upgrade.
    pub(crate) fn agree(ship: Self, shore: Self) -> Result<u16, String> {
        let version = ship.newest.min(shore.newest);
        if version >= ship.oldest.max(shore.oldest) {
            return Ok(version);
        }
        let behind = if ship.newest < shore.newest {
            "ship"
        } else {
            "shore"
        };
        Err(format!(
            "the ship speaks protocol versions {} to {} and the shore {} to {}; \
             upgrade uflink on the {behind}. Files wait in the ship's spool",
            ship.oldest, ship.newest, shore.oldest, shore.newest
        ))
    }
}

/// Numbers a connection's offers, so that answers can name them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct OfferId(pub u32);

/// A number for a radar's scan pattern. Files with equal numbers suit each other as references.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Strategy(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, Display)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub enum Fidelity {
    Exact,
    Reduced,
    /// Reduced, and the reference for an exact file that follows.
    Preview,

    // Version 2 adds these.
    Glance,
    Sketch,
}

impl Fidelity {
    pub fn layer(self) -> Layer {
        match self {
            Self::Glance => Layer::Glance,
            Self::Sketch => Layer::Sketch,
            Self::Reduced | Self::Preview => Layer::Reduced,
            Self::Exact => Layer::Exact,
        }
    }

    /// Whether a finer layer of the same volume follows.
    pub fn is_preliminary(self) -> bool {
        matches!(self, Self::Glance | Self::Sketch | Self::Preview)
    }
}

/// A modification time, since 1970.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Modified {
    pub seconds: i64,
    pub nanoseconds: u32,
}

/// What both sides know about a file.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FileInfo {
    pub name: FileName,
    pub modified: Modified,
    pub fidelity: Fidelity,
    pub sequence: Sequence,
    /// `None` for a file that cannot be a reference.
    pub strategy: Option<Strategy>,
    pub length: u64,
    pub content: ContentHash,
    /// Releases up to 1.1.0 ignore this, and keep every file.
    #[serde(skip)]
    pub placement: Placement,
}

impl FileInfo {
    /// A reduced volume has the same id whether or not it is a preview.
    pub fn id(&self) -> FileId {
        let mut identity = self.content.0.to_vec();
        identity.push(match self.layer() {
            Layer::Exact => 0,
            Layer::Reduced => 1,
            Layer::Sketch => 2,
            Layer::Glance => 3,
        });
        identity.extend(self.name.as_bytes());
        // A file that changes back to what it once held has to go again.
        if self.placement != Placement::Keep {
            identity.push(0);
            identity.extend(self.sequence.0.to_be_bytes());
            identity.extend(self.modified.seconds.to_be_bytes());
            identity.extend(self.modified.nanoseconds.to_be_bytes());
            identity.extend(self.offset().to_be_bytes());
        }
        FileId::of(&identity)
    }

    /// `None` unless it is a log.
    pub fn log_place(&self) -> Option<LogPlace> {
        match self.placement {
            Placement::Append(place) => Some(place),
            Placement::Keep | Placement::Replace => None,
        }
    }

    /// Where in the file the bytes begin that its frame holds.
    pub fn offset(&self) -> u64 {
        self.log_place().map_or(0, |place| place.offset)
    }

    /// How many bytes its frame holds.
    pub fn piece_length(&self) -> u64 {
        self.length.saturating_sub(self.offset())
    }

    pub fn layer(&self) -> Layer {
        self.fidelity.layer()
    }

    /// Whether both are layers of one volume, and this is the coarser.
    pub fn is_below(&self, other: &Self) -> bool {
        self.sequence == other.sequence && self.layer() < other.layer() && self.name == other.name
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Offer {
    pub file: FileInfo,
    /// Whether it is of the top-level `watch`, and this shore has confirmed no newer file of that.
    pub is_newest: bool,
    pub reference: Option<ContentHash>,
    pub frame: FrameId,
    pub frame_length: u64,
    /// Version 1 has none of this.
    #[serde(skip)]
    pub layering: Layering,
    /// Releases up to 1.1.0 ignore this.
    #[serde(skip)]
    pub sourcing: Sourcing,
}

/// What an offer adds for a file of a named source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sourcing {
    /// The first folder of the file's name is its source's name.
    pub has_source: bool,
    /// It goes only because nothing else waits.
    pub is_bulk: bool,
}

/// What an offer adds for the layers of a volume.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Layering {
    /// The shore is to publish the file in the layout that every reader opens.
    pub is_laid_out: bool,
    /// A lower layer that the frame needs, beside its reference.
    pub lower: Option<ContentHash>,
    /// The file is a UF layer of one in another format, whose name it has.
    pub is_translated: bool,
}

impl Offer {
    /// What the file is to be called in the inbox. No offer can have an exact file renamed.
    pub fn name_ashore(&self) -> FileName {
        if self.layering.is_translated && self.file.layer() != Layer::Exact {
            self.file.name.with_uf_added()
        } else {
            self.file.name.clone()
        }
    }

    pub fn source(&self) -> Option<PeerName> {
        self.file
            .name
            .first_folder()
            .filter(|_| self.sourcing.has_source)
    }

    /// The files that the shore must have, to decode the frame.
    pub fn bases(&self) -> impl Iterator<Item = ContentHash> + use<> {
        self.reference.into_iter().chain(self.layering.lower)
    }

    pub fn kind(&self) -> &'static str {
        if self.bases().next().is_some() || self.file.offset() > 0 {
            "delta"
        } else {
            "intra"
        }
    }

    /// The file's length over the frame's, to one decimal.
    pub fn ratio(&self) -> f64 {
        (10.0 * self.file.piece_length() as f64 / self.frame_length.max(1) as f64).round() / 10.0
    }
}

/// What a shore can take.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Capabilities {
    pub frame_version: u8,
    /// One bit for each method's number. The top bit asks for the layers' metadata, and the next
    /// one offers to take a log in pieces.
    pub methods: u64,
    pub max_file_size: u64,
}

impl Capabilities {
    /// No method has these bits, and older ships ignore them.
    const WANTS_METADATA: u64 = 1 << 63;
    const TAKES_PIECES: u64 = 1 << 62;

    pub fn takes_pieces(self) -> bool {
        self.methods & Self::TAKES_PIECES != 0
    }

    pub fn taking_pieces(mut self) -> Self {
        self.methods |= Self::TAKES_PIECES;
        self
    }

    /// Whether the frames of layers are to carry their metadata.
    pub fn wants_metadata(self) -> bool {
        self.methods & Self::WANTS_METADATA != 0
    }

    pub fn asking_for_metadata(mut self) -> Self {
        self.methods |= Self::WANTS_METADATA;
        self
    }
}

/// A random number that the sender draws at each start. It tells apart two senders that have the
/// same key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Run(pub u32);

/// Where a connection comes from.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Origin {
    pub run: Run,
    pub path: PeerName,
}

/// A byte of the frame that an offer names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Place {
    pub offer_id: OfferId,
    pub offset: u64,
}

/// Numbers a shore's roll calls, so that a late answer to an earlier one does not count.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct RollCallId(pub u32);

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ShipMessage {
    Hello {
        protocols: Versions,
        timeout_ms: u32,
        /// A ship that speaks only version 1 gives none.
        #[serde(skip)]
        origin: Option<Origin>,
    },
    Ping,
    /// Version 1: replaces any earlier offer as the one that chunks belong to.
    Offer(OfferId, Offer),
    /// Version 1.
    Chunk(Bytes),
    Alerts {
        volume: FileId,
        lines: Vec<String>,
    },

    // Version 2 adds these.
    /// An offer whose frame may follow at once, beside others.
    Start(OfferId, Offer),
    Piece(Place, Bytes),
    /// No more of this frame will come. The shore keeps what it has.
    Withdraw(OfferId),
    /// Padding, to time the link by.
    Probe(Bytes),
    Present(RollCallId),
    Report(Box<Report>),
    /// Nothing follows it. The shore answers by hanging up.
    Leaving(CloseReason),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ShoreMessage {
    Welcome {
        protocol: u16,
        capabilities: Capabilities,
        /// What the shore calls the ship. Releases up to 1.1.0 neither send nor read this.
        #[serde(skip)]
        ship: Option<PeerName>,
    },
    Incompatible(Versions),
    Heartbeat,
    /// Send the frame from this offset.
    Resume(OfferId, u64),
    /// Version 1: one chunk has arrived.
    Ack,
    /// The file is durably published, now or earlier.
    Delivered {
        offer_id: OfferId,
        is_reference: bool,
    },
    Refused(OfferId, Refusal),

    // Version 2 adds these.
    /// The piece that ends here has arrived.
    Received(Place),
    /// A probe has arrived.
    Echo,
    /// Another sender has connected with this ship's key. Each sender that is still there must
    /// answer with `Present`.
    RollCall(RollCallId),
    /// Whether another sender is using this ship's key.
    Twin(bool),
    /// A report has arrived. The digests are there if the shore's catalogue is not the ship's.
    Noted(Option<PageDigests>),
    /// The shore's open requests. This replaces the last such list.
    Requests(Vec<Request>),
}

/// No method comes near doubling a file, so a frame longer than this only wastes the disk.
pub fn longest_frame(file_length: u64) -> u64 {
    const TABLES_AND_HEADERS: u64 = 128 << 10;
    file_length
        .saturating_mul(2)
        .saturating_add(TABLES_AND_HEADERS)
}
