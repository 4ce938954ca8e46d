//! Why a connection ended.

use std::io;
use std::time::Duration;

use rustls::AlertDescription;

use crate::io::keys::Fingerprint;

#[derive(Debug, thiserror::Error)]
pub enum LinkError {
    #[error("{0}")]
    Io(io::Error),
    #[error("the peer closed the connection")]
    Closed,
    #[error("nothing was heard for {:#}", jiff::SignedDuration::try_from(*.0).unwrap_or_default())]
    Silent(Duration),
    #[error("an answer is long overdue")]
    Stalled,
    #[error("it has slowed down, and what was queued for it would hold up the next glance")]
    Congested,
    #[error("the peer broke the protocol with {0}")]
    Violation(&'static str),
    #[error("{0}")]
    Incompatible(String),
    #[error(
        "the peer presented an unknown key, {0}; \
         if that key is right, put this fingerprint in the settings on this side"
    )]
    UnknownKey(Fingerprint),
    #[error(
        "the peer refused this side's key as unknown; \
         enrol the fingerprint that `uflink check` prints here in the peer's settings"
    )]
    KeyRefused,
    #[error("{message}")]
    Proxy {
        message: String,
        /// The proxy works, and it is the way beyond it that is down.
        is_outage: bool,
    },
}

impl LinkError {
    pub(crate) const OUT_OF_TURN: Self = Self::Violation("a message out of turn");

    /// Whether this host has no way to the peer, as while an interface is down.
    pub fn is_local(&self) -> bool {
        use io::ErrorKind::{AddrNotAvailable, NetworkDown, NetworkUnreachable};
        match self {
            Self::Io(error) => matches!(
                error.kind(),
                AddrNotAvailable | NetworkDown | NetworkUnreachable
            ),
            _ => false,
        }
    }
}

impl From<io::Error> for LinkError {
    fn from(error: io::Error) -> Self {
        let cause = error.get_ref().and_then(|cause| cause.downcast_ref());
        if let Some(rustls::Error::AlertReceived(AlertDescription::AccessDenied)) = cause {
            return Self::KeyRefused;
        }
        match error.kind() {
            io::ErrorKind::UnexpectedEof => Self::Closed,
            _ => Self::Io(error),
        }
    }
}
