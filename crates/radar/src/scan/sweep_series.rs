//! Treating the files of a radar that writes one for each sweep as the volumes that they make.

use serde::{Deserialize, Serialize};

use super::pattern::SAME_ANGLE;
use super::shape::Shape;
use super::volume::{SAME_TILT, Scan};

/// No volume takes longer to scan.
const LONGEST_VOLUME_SECONDS: u64 = 900;
/// A volume may scan one tilt several times running, but not over longer than this.
const LONGEST_TILT_SECONDS: u64 = 120;
/// The shore's loop of pictures goes back an hour, and a volume may have begun before that.
const KEPT_SECONDS: u64 = 3600 + LONGEST_VOLUME_SECONDS;
const MOST_KEPT: usize = 512;
/// A layer in UF has only this much of a radar's name.
const NAME_BYTES: usize = 8;

/// The lowest sweep with reflectivity that one file has.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FileTilt {
    radar: String,
    /// In seconds since 1970.
    time: i64,
    /// `None` unless it is a PPI.
    elevation: Option<f64>,
    /// Whether its rays hold their elevation, which is then known closely.
    is_steady: bool,
    /// Whether the file has other tilts too, and so is a volume by itself.
    is_volume: bool,
}

/// The tilts of recent files, which may have come in any order.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct SweepSeries(Vec<FileTilt>);

impl FileTilt {
    /// `None` for a scan without reflectivity or a time.
    pub fn of(scan: &Scan) -> Option<Self> {
        let lowest = scan.lowest_sweep()?;
        let mut others = scan.sweeps.iter();
        let radar: String = scan.radar.chars().take(NAME_BYTES).collect();
        Some(Self {
            radar: radar.trim_end().to_owned(),
            time: lowest.time()?.as_second(),
            elevation: Some(lowest.fixed_angle).filter(|_| lowest.shape() == Shape::Ppi),
            is_steady: lowest.elevations().width() <= SAME_ANGLE,
            is_volume: others.any(|it| (it.fixed_angle - lowest.fixed_angle).abs() > SAME_ANGLE),
        })
    }

    /// How far above the other it lies, or zero for the same tilt. `None` unless both are PPIs.
    fn degrees_above(&self, other: &Self) -> Option<f64> {
        let degrees = self.elevation? - other.elevation?;
        let tolerance = if self.is_steady && other.is_steady {
            SAME_TILT
        } else {
            SAME_ANGLE
        };
        Some(if degrees.abs() <= tolerance {
            0.0
        } else {
            degrees
        })
    }
}

impl SweepSeries {
    pub fn add(&mut self, tilt: FileTilt) {
        let is_same = |known: &FileTilt| {
            known.radar == tilt.radar
                && known.time == tilt.time
                && known.degrees_above(&tilt).is_none_or(|it| it == 0.0)
        };
        if tilt.elevation.is_none() || self.0.iter().any(is_same) {
            return;
        }
        // A backlog can be hours older than the newest file, so both are kept in view.
        let newest = self
            .0
            .iter()
            .map(|known| known.time)
            .max()
            .unwrap_or(tilt.time);
        self.0.retain(|known| {
            known
                .time
                .abs_diff(newest)
                .min(known.time.abs_diff(tilt.time))
                <= KEPT_SECONDS
        });
        if self.0.len() >= MOST_KEPT {
            self.0.remove(0);
        }
        self.0.push(tilt);
    }

    /// Whether a file is one sweep of a volume whose lowest tilt is in another file.
    pub fn is_upper_tilt(&self, tilt: &FileTilt) -> bool {
        if tilt.is_volume {
            return false;
        }
        let is_near = |other: &&FileTilt| {
            other.radar == tilt.radar && other.time.abs_diff(tilt.time) <= LONGEST_VOLUME_SECONDS
        };
        let near = Vec::from_iter(self.0.iter().filter(is_near));
        let is_lower = |other: &FileTilt| tilt.degrees_above(other).is_none_or(|it| it > 0.0);
        // If this tilt has come round again and the lower one has not, the radar has given that up.
        let has_come_round_since = |lower: &FileTilt| {
            near.iter().any(|other| {
                tilt.degrees_above(other) == Some(0.0)
                    && (lower.time.min(tilt.time)..=lower.time.max(tilt.time)).contains(&other.time)
                    && other.time.abs_diff(tilt.time) > LONGEST_TILT_SECONDS
            })
        };
        near.iter()
            .any(|other| is_lower(other) && !has_come_round_since(other))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tilt(time: i64, elevation: f64) -> FileTilt {
        FileTilt {
            radar: "A".to_owned(),
            time,
            elevation: Some(elevation),
            is_steady: true,
            is_volume: false,
        }
    }

    /// `L` for each file that counts as the lowest tilt when it comes, and `u` for the others.
    fn verdicts(files: &[(i64, f64)]) -> String {
        let mut series = SweepSeries::default();
        let mut verdicts = String::new();
        for &(time, elevation) in files {
            let tilt = tilt(time, elevation);
            verdicts.push(if series.is_upper_tilt(&tilt) {
                'u'
            } else {
                'L'
            });
            series.add(tilt);
        }
        verdicts
    }

    #[test]
    fn the_lowest_tilt_of_each_volume_decides() {
        let files = [
            (0, 0.5),
            (30, 0.9),
            (60, 4.0),
            (300, 0.55),
            (330, 0.9),
            (360, 4.0),
        ];
        assert_eq!(verdicts(&files), "LuuLuu");
    }

    #[test]
    fn a_radar_that_scans_downwards_is_understood_after_one_volume() {
        let files = [
            (0, 4.0),
            (30, 1.5),
            (60, 0.5),
            (300, 4.0),
            (330, 1.5),
            (360, 0.5),
        ];
        assert_eq!(verdicts(&files), "LLLuuL");
    }

    #[test]
    fn a_tilt_that_is_scanned_twice_running_stays_an_upper_one() {
        assert_eq!(
            verdicts(&[(0, 0.5), (20, 0.5), (40, 0.9), (60, 0.9)]),
            "LLuu"
        );
    }

    #[test]
    fn a_radar_that_raises_its_lowest_tilt_loses_one_glance() {
        assert_eq!(
            verdicts(&[(0, 0.5), (300, 1.5), (600, 1.5), (630, 3.0)]),
            "LuLu"
        );
    }

    #[test]
    fn an_rhi_is_an_upper_tilt_but_a_volume_or_another_radars_sweep_is_not() {
        let mut series = SweepSeries::default();
        series.add(tilt(0, 0.5));
        let upper = tilt(30, 1.5);

        assert!(series.is_upper_tilt(&FileTilt {
            elevation: None,
            ..upper.clone()
        }));
        assert!(!series.is_upper_tilt(&FileTilt {
            is_volume: true,
            ..upper.clone()
        }));
        assert!(!series.is_upper_tilt(&FileTilt {
            radar: "B".to_owned(),
            ..upper
        }));
    }
}
