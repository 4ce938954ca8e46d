//! Keeping a long fault from flooding the log.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::time::Moment;

const PERIOD: Duration = Duration::from_secs(3600);
const MOST_COMPLAINTS: usize = 64;

/// Lets each distinct complaint through once an hour.
#[derive(Default)]
pub(crate) struct Hush(BTreeMap<String, Moment>);

impl Hush {
    /// Returns whether the complaint is to be logged.
    pub(crate) fn record(&mut self, complaint: &str, now: Moment) -> bool {
        self.0.retain(|_, &mut said| now.since(said) < PERIOD);
        if self.0.len() >= MOST_COMPLAINTS || self.0.contains_key(complaint) {
            return false;
        }
        self.0.insert(complaint.to_owned(), now);
        true
    }

    pub(crate) fn reset(&mut self) {
        self.0.clear();
    }
}
