//! The lines that the ship's core adds to the log.

use std::time::Duration;

use tracing::{debug, error, info, warn};
use uflink_protocol::messages::{Offer, Refusal};
use uflink_protocol::{FileName, PeerName};
use uflink_radar::codec::Method;

use crate::service::settings::address::Address;
use crate::ship::intake::completeness::content_check::Doubt;

#[derive(Debug)]
pub(crate) enum LogEntry {
    Taken(FileName),
    Waits(FileName, Doubt),
    LeftAlone(u64),
    PutFirst(FileName),
    Discarded(FileName),
    Warning(String),
    Error(String),
    Shore(PeerName, ShoreLogEntry),
    Path {
        shore: PeerName,
        path: PeerName,
        entry: PathLogEntry,
    },
}

#[derive(Debug)]
pub(crate) enum PathLogEntry {
    Connected,
    Carries,
    Stalled,
    Down { address: Address, error: String },
}

#[derive(Debug)]
pub(crate) enum ShoreLogEntry {
    Paused,
    BudgetSpent,
    LacksMethod(Method),
    Delivered { offer: Box<Offer>, took: Duration },
    AlreadyThere(FileName),
    Requested(FileName),
    Resync(FileName),
    Error(String),
}

impl LogEntry {
    pub(crate) fn log(&self) {
        match self {
            Self::Taken(file) => debug!(%file, "taken"),
            Self::Waits(file, Doubt::Start) => {
                info!(%file, "it is the start of a volume; waiting for the rest")
            }
            Self::Waits(file, Doubt::ZeroFilled) => {
                info!(%file, "it ends in zeros, as a copy in progress does; waiting for the rest")
            }
            Self::Waits(file, doubt) => debug!(%file, ?doubt, "it may be unfinished"),
            Self::LeftAlone(files) => info!(
                files,
                "left alone what was older than catch-up at the first start"
            ),
            Self::PutFirst(file) => info!(%file, "put first in the queue by the operator"),
            Self::Discarded(file) => warn!(%file, "taken out of the queue by the operator"),
            Self::Warning(warning) => warn!("{warning}"),
            Self::Error(message) => error!("{message}"),
            Self::Shore(shore, entry) => entry.log(shore),
            Self::Path { shore, path, entry } => entry.log(shore, path),
        }
    }
}

impl PathLogEntry {
    fn log(&self, shore: &PeerName, path: &PeerName) {
        match self {
            Self::Connected => info!(%shore, %path, "connected"),
            Self::Carries => info!(%shore, %path, "files now go by this path"),
            Self::Stalled => {
                warn!(%shore, %path, "the link has stalled; trying a new connection beside it")
            }
            Self::Down { address, error } => {
                warn!(%shore, %path, %address, "the link is down: {error}; retrying")
            }
        }
    }
}

impl ShoreLogEntry {
    fn log(&self, shore: &PeerName) {
        match self {
            Self::Paused => info!(%shore, "paused; nothing is sent until `uflink resume`"),
            Self::BudgetSpent => {
                warn!(%shore, "the daily budget is spent; sending resumes at midnight UTC")
            }
            Self::LacksMethod(method) => warn!(
                %shore,
                "the shore lacks the method `{method}`, so bzip2 is used; \
                 upgrade uflink on the shore"
            ),
            Self::Delivered { offer, took } => info!(
                %shore,
                file = %offer.file.name,
                frame = %offer.kind(),
                fidelity = %offer.file.fidelity,
                bytes = offer.frame_length,
                ratio = offer.ratio(),
                took = %format_args!("{:.1}s", took.as_secs_f64()),
                "delivered"
            ),
            Self::AlreadyThere(file) => info!(%shore, %file, "the shore already has it"),
            Self::Requested(file) => info!(%shore, %file, "the shore asks for it"),
            Self::Resync(file) => {
                warn!(%shore, %file, "resync: {}; sending an intra frame", Refusal::NoReference)
            }
            Self::Error(message) => error!(%shore, "{message}"),
        }
    }
}
