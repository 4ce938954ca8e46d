//! Chooses the method by which a file will be ashore soonest, for `method = "auto"`.
//!
//! A frame's length and the time to encode it are both estimated from the file's size in the spool.
//! That works because the spool's gzip, like the codec, spends next to nothing on empty gates.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use uflink_radar::codec::Method;

use crate::ship::settings::ship_settings::MethodChoice;
use crate::ship::spool::items::Item;

/// A real volume's frame, as a share of its size in the spool.
const FRAME_SHARE: f64 = 0.35;
/// What `best` saves over `fast`, as a share of the file's size in the spool.
const SAVED_BY_BEST: f64 = 0.02;
/// Spooled bytes a second for `best` with no reference, until this host has been timed.
/// Two cores manage this.
const USUAL_SPEED: f64 = 1e6;
const INTRA: Times = Times {
    best: 1.0,
    fast: 0.21,
};
/// With a reference, both methods search it for motion, and `best` also trains its model on it
/// first.
const DELTA: Times = Times {
    best: 1.65,
    fast: 0.27,
};
/// Smaller files are not timed, since most of their time goes to the disk.
const LEAST_TIMED_BYTES: u64 = 100_000;
/// For a smaller file `fast` takes too little time to be worth avoiding.
const LEAST_BYTES_FOR_LP_RLM: u64 = 1_000_000;
/// How far each new timing moves the estimated speed, from 0 to 1.
const LEARNING_RATE: f64 = 0.3;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Effort {
    #[default]
    Best,
    Fast,
    /// `lp-rlm`, which takes a fifth of the time of `fast` for a frame that is a quarter larger.
    Hasty,
}

impl Effort {
    pub(crate) fn method(self, choice: MethodChoice) -> Method {
        match (choice, self) {
            (MethodChoice::Fixed(method), _) => method,
            (MethodChoice::Auto, Self::Best) => Method::Best,
            (MethodChoice::Auto, Self::Fast) => Method::Fast,
            (MethodChoice::Auto, Self::Hasty) => Method::LpRlm,
        }
    }
}

/// How long each method takes, as a multiple of `best` with no reference.
struct Times {
    best: f64,
    fast: f64,
}

/// A file that is to be encoded.
#[derive(Clone, Copy)]
pub(crate) struct Work {
    stored_bytes: u64,
    is_volume: bool,
    has_reference: bool,
}

impl Work {
    /// `has_reference` says whether another volume is the reference, which takes time to search and
    /// to train on.
    pub(crate) fn new(item: &Item, has_reference: bool) -> Self {
        Self {
            stored_bytes: item.stored_bytes,
            is_volume: item.label.file.strategy.is_some(),
            has_reference,
        }
    }

    fn times(self) -> Times {
        if self.has_reference { DELTA } else { INTRA }
    }
}

/// The state of the link at the moment when a file is about to be encoded for it.
pub(crate) struct LinkLoad {
    pub bytes_a_second: f64,
    /// How many bytes have to cross the link before this file can.
    pub bytes_ahead: usize,
    /// Whether other files will keep the link busy while this one is decoded.
    pub has_backlog: bool,
    /// Whether the shore will still be busy with an earlier one.
    pub follows_another: bool,
}

impl LinkLoad {
    pub(super) fn idle(bytes_a_second: f64) -> Self {
        Self {
            bytes_a_second,
            bytes_ahead: 0,
            has_backlog: false,
            follows_another: false,
        }
    }
}

/// How quickly this host encodes. The shore is assumed to decode as quickly.
#[derive(Default)]
pub(crate) struct CodingSpeed {
    measured: Option<f64>,
}

impl CodingSpeed {
    pub(crate) fn learn(&mut self, work: Work, effort: Effort, took: Duration) {
        let is_telling = work.is_volume && work.stored_bytes >= LEAST_TIMED_BYTES;
        if !is_telling || took.is_zero() {
            return;
        }
        let multiple = match effort {
            Effort::Best => work.times().best,
            Effort::Fast => work.times().fast,
            // This method does not use the model, so its time says nothing about the model's speed.
            Effort::Hasty => return,
        };
        let latest = multiple * work.stored_bytes as f64 / took.as_secs_f64();
        let earlier = self.measured.unwrap_or(latest);
        self.measured = Some(earlier + LEARNING_RATE * (latest - earlier));
    }

    /// In spooled bytes a second, for `best` with no reference.
    fn bytes_a_second(&self) -> f64 {
        self.measured.unwrap_or(USUAL_SPEED)
    }

    pub(crate) fn choose(&self, work: Work, link_load: &LinkLoad) -> Effort {
        if self.is_link_faster(work, link_load) {
            return Effort::Hasty;
        }
        let stored = work.stored_bytes as f64;
        let best = work.times().best * stored / self.bytes_a_second();
        let fast = work.times().fast * stored / self.bytes_a_second();
        // Coding costs nothing for as long as the link has something else to do.
        let delay_beyond = |busy: f64| best.max(busy) - fast.max(busy);

        let encoding = delay_beyond(link_load.bytes_ahead as f64 / link_load.bytes_a_second);
        let decoding = if link_load.has_backlog {
            delay_beyond(FRAME_SHARE * stored / link_load.bytes_a_second)
        } else {
            delay_beyond(0.0)
        };
        let saved = SAVED_BY_BEST * stored / link_load.bytes_a_second;
        if encoding + decoding > saved {
            Effort::Fast
        } else {
            Effort::Best
        }
    }

    /// How long it takes to encode, send and decode a file, if nothing is in its way.
    pub(super) fn seconds_to_shore(
        &self,
        work: Work,
        link_load: &LinkLoad,
        method: MethodChoice,
    ) -> f64 {
        let is_quick = match method {
            MethodChoice::Auto => self.choose(work, link_load) != Effort::Best,
            MethodChoice::Fixed(method) => method == Method::Fast,
        };
        let multiple = if is_quick {
            work.times().fast
        } else {
            work.times().best
        };
        let stored = work.stored_bytes as f64;
        let share = if work.is_volume { FRAME_SHARE } else { 1.0 };
        2.0 * multiple * stored / self.bytes_a_second() + share * stored / link_load.bytes_a_second
    }

    /// Whether even `fast` would leave the link idle during a backlog of such volumes.
    fn is_link_faster(&self, work: Work, link_load: &LinkLoad) -> bool {
        let is_large_volume = work.is_volume && work.stored_bytes >= LEAST_BYTES_FOR_LP_RLM;
        let is_in_backlog = link_load.has_backlog || link_load.follows_another;
        let frame_bytes_a_second = FRAME_SHARE * self.bytes_a_second() / work.times().fast;
        is_large_volume && is_in_backlog && link_load.bytes_a_second > frame_bytes_a_second
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn volume(stored_bytes: u64) -> Work {
        Work {
            stored_bytes,
            is_volume: true,
            has_reference: false,
        }
    }

    fn large() -> Work {
        volume(2_000_000)
    }

    fn idle_link(kilobits: f64) -> LinkLoad {
        LinkLoad::idle(kilobits * 125.0)
    }

    #[test]
    fn a_lone_volume_goes_by_best_on_a_thin_link_and_by_fast_on_a_broad_one() {
        assert_eq!(
            CodingSpeed::default().choose(large(), &idle_link(64.0)),
            Effort::Best
        );
        assert_eq!(
            CodingSpeed::default().choose(large(), &idle_link(512.0)),
            Effort::Fast
        );
    }

    #[test]
    fn a_backlog_goes_by_best_as_long_as_that_keeps_the_link_busy() {
        let backlog = |kilobits| LinkLoad {
            bytes_ahead: 700_000,
            has_backlog: true,
            ..idle_link(kilobits)
        };

        assert_eq!(
            CodingSpeed::default().choose(large(), &backlog(2000.0)),
            Effort::Best
        );
        assert_eq!(
            CodingSpeed::default().choose(large(), &backlog(10_000.0)),
            Effort::Fast
        );
    }

    #[test]
    fn only_a_backlog_of_large_volumes_on_a_link_that_outruns_fast_goes_hastily() {
        let backlog = |kilobits| LinkLoad {
            has_backlog: true,
            ..idle_link(kilobits)
        };
        let coding_speed = CodingSpeed::default();

        assert_eq!(
            coding_speed.choose(large(), &backlog(20_000.0)),
            Effort::Hasty
        );
        assert_eq!(
            coding_speed.choose(large(), &backlog(10_000.0)),
            Effort::Fast
        );
        assert_eq!(
            coding_speed.choose(volume(200_000), &backlog(20_000.0)),
            Effort::Fast
        );
        assert_eq!(
            coding_speed.choose(large(), &idle_link(20_000.0)),
            Effort::Fast
        );
    }

    #[test]
    fn a_reference_slows_best_enough_to_lose_on_a_link_where_an_intra_frame_wins() {
        let delta = Work {
            has_reference: true,
            ..large()
        };
        let mut coding_speed = CodingSpeed::default();

        coding_speed.learn(large(), Effort::Best, Duration::from_secs(2));

        assert_eq!(coding_speed.choose(large(), &idle_link(80.0)), Effort::Best);
        assert_eq!(coding_speed.choose(delta, &idle_link(80.0)), Effort::Fast);
        assert_eq!(coding_speed.choose(delta, &idle_link(40.0)), Effort::Best);
    }

    #[test]
    fn a_slow_host_turns_to_fast_on_a_thinner_link() {
        let mut coding_speed = CodingSpeed::default();

        coding_speed.learn(large(), Effort::Best, Duration::from_secs(20));

        assert_eq!(coding_speed.choose(large(), &idle_link(64.0)), Effort::Fast);
    }
}
