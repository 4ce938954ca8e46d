//! The name of a call's record in the state folder.

use uflink_protocol::PeerName;
use uflink_protocol::messages::FileInfo;

use crate::shore::publish::ledger::LedgerNumber;

/// The ids of one ship sort in the order of publication.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct CallId(pub String);

impl CallId {
    pub(crate) fn new(number: LedgerNumber, ship: &PeerName) -> Self {
        Self(format!("{:012}-{ship}", number.0))
    }

    /// A log is in no ledger, so it sorts with the file that is entered `next`.
    pub(crate) fn of_log(next: LedgerNumber, ship: &PeerName, file: &FileInfo) -> Self {
        let Self(start) = Self::new(next, ship);
        Self(format!("{start}+{}+{:020}", file.sequence.0, file.length))
    }
}
