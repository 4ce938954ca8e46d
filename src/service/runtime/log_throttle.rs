//! Keeping a long fault from flooding the log.

use std::collections::BTreeMap;
use std::time::Duration;

use uflink_protocol::time::Moment;

const PERIOD: Duration = Duration::from_secs(3600);
const MOST_MESSAGES: usize = 64;

/// Lets each distinct message through once an hour.
#[derive(Default)]
pub(crate) struct RepeatFilter(BTreeMap<String, Moment>);

impl RepeatFilter {
    /// Returns whether the message is to be logged.
    pub(crate) fn record(&mut self, message: &str, now: Moment) -> bool {
        self.0.retain(|_, &mut said| now.since(said) < PERIOD);
        if self.0.len() >= MOST_MESSAGES || self.0.contains_key(message) {
            return false;
        }
        self.0.insert(message.to_owned(), now);
        true
    }

    pub(crate) fn reset(&mut self) {
        self.0.clear();
    }
}

/// For lines that each tell of another file. An hour's first ones get through, and then few.
#[derive(Default)]
pub(crate) struct LogThrottle {
    since: Moment,
    lines: u64,
}

impl LogThrottle {
    const ALWAYS_LOGGED: u64 = 60;
    const THEN_ONE_IN: u64 = 10_000;

    /// Returns what is to be logged, if anything.
    pub(crate) fn record(&mut self, line: String, now: Moment) -> Option<String> {
        if self.lines == 0 || now.since(self.since) >= PERIOD {
            self.since = now;
            self.lines = 0;
        }
        self.lines += 1;
        if self.lines < Self::ALWAYS_LOGGED {
            return Some(line);
        }
        if self.lines == Self::ALWAYS_LOGGED || self.lines.is_multiple_of(Self::THEN_ONE_IN) {
            return Some(format!(
                "{line} ({} such this hour; the status counts the rest)",
                self.lines
            ));
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hundred_thousand_losses_make_seventy_lines_and_the_next_hours_first_is_logged() {
        let mut throttle = LogThrottle::default();

        let logged = (0..100_000).filter_map(|_| throttle.record("lost".to_owned(), Moment::BOOT));

        assert_eq!(logged.count(), 70);
        assert_eq!(
            throttle
                .record("lost".to_owned(), Moment::BOOT + PERIOD)
                .unwrap(),
            "lost"
        );
    }
}
