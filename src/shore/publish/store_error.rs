//! Why a step of a publication failed.

use crate::service::storage::disk_error::DiskError;

/// The text names the cause and the fix.
#[derive(Debug)]
pub(crate) enum StoreError {
    /// The inbox refuses this file's name, and can store other files.
    BadName(String),
    Disk(String),
}

impl From<DiskError> for StoreError {
    fn from(error: DiskError) -> Self {
        Self::Disk(error.to_string())
    }
}
