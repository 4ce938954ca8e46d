//! Finds the times in which a radar wrote no volume.

use std::fmt;

use serde::{Deserialize, Serialize};
use uflink_protocol::time::wall_text;

use crate::service::settings::units::rough_duration;

/// A step of this many usual ones means that a volume was left out.
const GAP_INTERVALS: f64 = 1.8;
/// A step is compared with this many on either side, since a radar changes its pace with the weather.
const NEIGHBOURS: usize = 6;
/// A radar whose files come faster than this writes one for each sweep, and rests between volumes.
const SHORTEST_INTERVAL: u64 = 50;
const USUAL_INTERVAL: u64 = 300;
/// With too few steps to tell the radar's pace, it is taken to be no slower than this.
const LONGEST_INTERVAL: u64 = 900;
const FEWEST_TELLING_STEPS: usize = 3;

/// Both times are those of volumes, in seconds since 1970.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Gap {
    pub from: i64,
    pub to: i64,
}

/// A gap as `uflink files --json` gives it.
#[derive(Serialize, Deserialize)]
pub(crate) struct GapRow {
    from: String,
    to: String,
    seconds: u64,
}

/// `times` is sorted.
pub(crate) fn find(times: &[i64]) -> Vec<Gap> {
    let steps = steps(times);
    let mut gaps = Vec::new();
    for (place, &step) in steps.iter().enumerate() {
        let near = place.saturating_sub(NEIGHBOURS)..steps.len().min(place + NEIGHBOURS + 1);
        let interval = match median(&steps[near]) {
            ..SHORTEST_INTERVAL => USUAL_INTERVAL,
            interval if steps.len() < FEWEST_TELLING_STEPS => interval.min(LONGEST_INTERVAL),
            interval => interval,
        };
        if step as f64 > GAP_INTERVALS * interval as f64 {
            gaps.push(Gap {
                from: times[place],
                to: times[place + 1],
            });
        }
    }
    gaps
}

/// The median time between volumes, in seconds. `times` is sorted.
pub(crate) fn usual_interval(times: &[i64]) -> u64 {
    median(&steps(times)).clamp(SHORTEST_INTERVAL, LONGEST_INTERVAL)
}

fn steps(times: &[i64]) -> Vec<u64> {
    times
        .windows(2)
        .map(|pair| pair[1].abs_diff(pair[0]))
        .collect()
}

fn median(steps: &[u64]) -> u64 {
    match steps.len().checked_sub(1) {
        Some(last) => *steps.to_vec().select_nth_unstable(last / 2).1,
        None => USUAL_INTERVAL,
    }
}

impl From<Gap> for GapRow {
    fn from(gap: Gap) -> Self {
        Self {
            from: wall_text(gap.from),
            to: wall_text(gap.to),
            seconds: gap.to.abs_diff(gap.from),
        }
    }
}

impl fmt::Display for GapRow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} to {}: {}",
            self.from,
            self.to,
            rough_duration(self.seconds)
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn gaps_after(steps: &[i64]) -> Vec<Gap> {
        let mut times = vec![0];
        for step in steps {
            times.push(times[times.len() - 1] + step);
        }
        find(&times)
    }

    #[test]
    fn one_volume_that_was_never_written_is_a_gap() {
        assert_eq!(gaps_after(&[300, 600, 300]), [Gap { from: 300, to: 900 }]);
        assert_eq!(gaps_after(&[60, 60, 120]), [Gap { from: 120, to: 240 }]);
        assert_eq!(gaps_after(&[7200]), [Gap { from: 0, to: 7200 }]);
    }

    #[test]
    fn a_slower_strategy_is_no_gap_and_nor_is_the_rest_after_a_volumes_sweeps() {
        assert_eq!(gaps_after(&[[300; 40], [600; 40]].concat()), []);
        assert_eq!(gaps_after(&[20, 20, 20, 240].repeat(5)), []);
    }
}
