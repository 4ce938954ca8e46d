//! Counting the times that the process has died in the middle of the work on one file.
//!
//! A crash that no handler sees, such as running out of memory, leaves its count behind.

use std::fmt::Display;
use std::fs;
use std::num::NonZero;
use std::path::PathBuf;
use std::str::FromStr;

use super::disk_error::DiskError;
use super::durable;

/// After this many crashes the work is done on one thread, which takes the least memory.
const CRASHES_BEFORE_ONE_THREAD: u32 = 2;

/// A folder with a file for each count.
pub(crate) struct CrashCounts(pub PathBuf);

/// The most threads for work that has crashed this often.
pub(crate) fn threads_after(crashes: u32) -> Option<NonZero<usize>> {
    (crashes >= CRASHES_BEFORE_ONE_THREAD).then_some(NonZero::<usize>::MIN)
}

impl CrashCounts {
    /// Runs `work`, and tells it how many earlier tries never ended.
    pub(crate) fn around<T>(&self, id: impl Display, work: impl FnOnce(u32) -> T) -> T {
        let path = self.0.join(id.to_string());
        // On a full or failing disk, the work matters more than the count.
        let mut crashes: u32 = 0;
        if let Ok(stored) = durable::load(&path) {
            crashes = stored.unwrap_or(0);
            let _ = durable::save(&path, &crashes.saturating_add(1));
        }
        let outcome = work(crashes);
        let _ = fs::remove_file(&path);
        outcome
    }

    /// Forgets the counts of the files that are gone.
    pub(crate) fn keep_only<Id: FromStr>(
        &self,
        is_kept: impl Fn(Id) -> bool,
    ) -> Result<(), DiskError> {
        for path in durable::list(&self.0)? {
            if !durable::parse_stem(&path).is_some_and(&is_kept) {
                let _ = fs::remove_file(path);
            }
        }
        Ok(())
    }
}
