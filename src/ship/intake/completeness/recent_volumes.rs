//! What the last volumes were like, which tells whether the next one is whole.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use uflink_protocol::FileName;
use uflink_protocol::messages::Sequence;
use uflink_radar::scan::{Fit, ScanPattern};

use crate::ship::intake::listing::series_of;

/// A strategy is forgotten once this many volumes of its radar have gone by without it.
const VOLUMES_A_RADAR: usize = 12;
const MOST_VOLUMES: usize = 4 * VOLUMES_A_RADAR;
/// No radar scans more sweeps than this. A file that seems to is not remembered.
const MOST_SWEEPS: usize = 128;
const SHORTEST_INTERVAL: Duration = Duration::from_secs(60);
const LONGEST_INTERVAL: Duration = Duration::from_secs(3600);
pub(crate) const UNKNOWN_INTERVAL: Duration = Duration::from_secs(600);

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct PastVolume {
    pub name: FileName,
    pub sequence: Sequence,
    /// Seconds since 1970.
    pub modified: i64,
    #[serde(rename = "outline")]
    pub pattern: ScanPattern,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub ends_in_zeros: bool,
}

/// What `volumes.json` holds. The newest is first.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct RecentVolumes(Vec<PastVolume>);

impl RecentVolumes {
    pub(crate) fn learn(&mut self, volume: PastVolume) {
        if volume.pattern.sweeps.len() > MOST_SWEEPS {
            return;
        }
        let radar = volume.pattern.radar.clone();
        let place = self
            .0
            .partition_point(|past| past.sequence > volume.sequence);
        self.0.insert(place, volume);
        let mut of_that_radar = 0;
        self.0.retain(|past| {
            if past.pattern.radar != radar {
                return true;
            }
            of_that_radar += 1;
            of_that_radar <= VOLUMES_A_RADAR
        });
        self.0.truncate(MOST_VOLUMES);
    }

    pub(crate) fn newest(&self) -> Option<Sequence> {
        Some(self.0.first()?.sequence)
    }

    pub(crate) fn is_named_like_a_volume(&self, name: &FileName) -> bool {
        let series = series_of(name);
        series == b".uf" || self.0.iter().any(|past| series_of(&past.name) == series)
    }

    /// If the sweeps match all of one recent volume and the start of another, they count as a
    /// start.
    pub(crate) fn fit(&self, pattern: &ScanPattern) -> Fit {
        let fits = |fit| self.0.iter().any(|past| pattern.fit(&past.pattern) == fit);
        if fits(Fit::Start) {
            Fit::Start
        } else if fits(Fit::Whole) {
            Fit::Whole
        } else {
            Fit::Other
        }
    }

    pub(super) fn usually_end_in_zeros(&self, radar: &str) -> bool {
        let so_ending = self.of(Some(radar)).filter(|past| past.ends_in_zeros);
        2 * so_ending.count() > self.of(Some(radar)).count()
    }

    /// Whether a volume has had these sweeps, and then more.
    pub(super) fn has_gone_on_from(&self, pattern: &ScanPattern) -> bool {
        self.0.iter().any(|past| past.pattern.goes_on_from(pattern))
    }

    /// The lowest tilt of the volumes that this could be, or be the start of.
    pub(crate) fn lowest_tilt_of(&self, pattern: &ScanPattern) -> Option<f64> {
        let patterns = self.0.iter().map(|past| &past.pattern);
        let alike = patterns.filter(|past| pattern.fit(past) != Fit::Other);
        alike.filter_map(ScanPattern::lowest_tilt).reduce(f64::min)
    }

    /// The most sweeps in a recent volume of this radar, or of any radar. It is `None` if there has
    /// been no volume.
    pub(super) fn most_sweeps(&self, radar: Option<&str>) -> Option<usize> {
        self.of(radar).map(|past| past.pattern.sweeps.len()).max()
    }

    fn of(&self, radar: Option<&str>) -> impl Iterator<Item = &PastVolume> {
        self.0
            .iter()
            .filter(move |past| radar.is_none_or(|radar| past.pattern.radar == radar))
    }

    /// The usual time between one radar's volumes, or between any volumes.
    pub(crate) fn interval(&self, radar: Option<&str>) -> Duration {
        let times: Vec<i64> = self.of(radar).map(|past| past.modified).collect();
        let mut gaps: Vec<u64> = times
            .windows(2)
            .map(|pair| pair[0].abs_diff(pair[1]))
            .collect();
        gaps.sort_unstable();
        match gaps.get(gaps.len() / 2) {
            Some(&median) => Duration::from_secs(median).clamp(SHORTEST_INTERVAL, LONGEST_INTERVAL),
            None => UNKNOWN_INTERVAL,
        }
    }
}
