//! The bare pattern of a volume, which tells whether another is only its start.

use serde::{Deserialize, Serialize};

use super::volume::Scan;

/// Tilts wander by this many degrees from one volume to the next, on a ship more than on land.
pub const SAME_ANGLE: f64 = 0.45;
/// A sweep with under this share of its usual rays is not finished.
pub(crate) const WHOLE_SHARE: f64 = 0.95;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ScanPattern {
    pub radar: String,
    pub sweeps: Vec<SweepPattern>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct SweepPattern {
    is_rhi: bool,
    angle: f64,
    rays: usize,
}

/// How a volume compares with an earlier one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fit {
    Start,
    Whole,
    Other,
}

impl ScanPattern {
    pub fn of(scan: &Scan) -> Self {
        let mut sweeps = Vec::new();
        for sweep in &scan.sweeps {
            sweeps.push(SweepPattern {
                is_rhi: sweep.is_rhi(),
                angle: sweep.held_angle,
                rays: sweep.rays.len(),
            });
        }
        Self {
            radar: scan.radar.clone(),
            sweeps,
        }
    }

    pub fn lowest_tilt(&self) -> Option<f64> {
        let tilts = self.sweeps.iter().filter(|sweep| !sweep.is_rhi);
        tilts.map(|sweep| sweep.angle).reduce(f64::min)
    }

    /// Whether it has all the sweeps of `start`, and then more.
    pub fn goes_on_from(&self, start: &Self) -> bool {
        let mut pairs = self.sweeps.iter().zip(&start.sweeps);
        self.radar == start.radar
            && self.sweeps.len() > start.sweeps.len()
            && pairs.all(|(own, other)| own.is_like(other))
    }

    pub fn fit(&self, earlier: &Self) -> Fit {
        let Some((last, before)) = self.sweeps.split_last() else {
            return Fit::Other;
        };
        let Some(usual_last) = earlier.sweeps.get(before.len()) else {
            return Fit::Other;
        };
        let is_alike_so_far = before
            .iter()
            .zip(&earlier.sweeps)
            .all(|(own, usual)| own.is_like(usual));
        if self.radar != earlier.radar || !is_alike_so_far {
            return Fit::Other;
        }
        // The angle of a few rays says little, since the antenna may still be on its way.
        let is_short = (last.rays as f64) < WHOLE_SHARE * usual_last.rays as f64;
        if is_short && last.is_rhi == usual_last.is_rhi {
            Fit::Start
        } else if !last.is_like(usual_last) {
            Fit::Other
        } else if self.sweeps.len() < earlier.sweeps.len() {
            Fit::Start
        } else {
            Fit::Whole
        }
    }
}

impl SweepPattern {
    fn is_like(&self, other: &Self) -> bool {
        self.is_rhi == other.is_rhi && (self.angle - other.angle).abs() <= SAME_ANGLE
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each sweep is an angle and a count of rays.
    fn pattern(radar: &str, sweeps: &[(f64, usize)]) -> ScanPattern {
        let sweep = |&(angle, rays)| SweepPattern {
            is_rhi: false,
            angle,
            rays,
        };
        ScanPattern {
            radar: radar.to_owned(),
            sweeps: sweeps.iter().map(sweep).collect(),
        }
    }

    #[test]
    fn a_volume_is_the_start_of_one_that_goes_on_from_where_it_stops() {
        let usual = pattern("A", &[(0.5, 360), (1.5, 360), (2.5, 360)]);
        let fit = |radar, sweeps| pattern(radar, sweeps).fit(&usual);

        assert_eq!(fit("A", &[(0.6, 359), (1.4, 362), (2.5, 355)]), Fit::Whole);
        assert_eq!(fit("A", &[(0.5, 360)]), Fit::Start);
        assert_eq!(fit("A", &[(0.5, 360), (1.5, 360), (1.9, 10)]), Fit::Start);
        assert_eq!(fit("A", &[(0.5, 360), (4.0, 360)]), Fit::Other);
        assert_eq!(fit("B", &[(0.5, 360)]), Fit::Other);
    }
}
