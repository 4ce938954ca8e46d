//! A plane's gates in memory.

use std::sync::OnceLock;

use super::reading::Reading;
use crate::uf::Plane;

/// A gate's value, offset so that order is kept and zero means missing.
pub(super) type Level = u16;

/// Rows of levels, each cut after its last valid gate, since most of a ray is empty sky.
#[derive(Default)]
pub(super) struct Raster {
    levels: Vec<Level>,
    row_ends: Vec<usize>,
    statistics: OnceLock<Statistics>,
}

/// Rough measures of a raster, in levels.
#[derive(Clone, Copy, Default)]
pub(super) struct Statistics {
    pub mean: f32,
    /// Mean distance from the mean.
    pub spread: f32,
    /// Mean step between neighbouring gates.
    pub roughness: f32,
    /// The span of the values if they wrap around, as aliased velocities do; otherwise zero.
    pub period: f32,
}

impl Raster {
    pub(super) fn read(plane: &Plane, file: &[u8], reading: Reading) -> Self {
        let (mut raster, mut row) = (Self::default(), Vec::new());
        for ray in &plane.rays {
            reading.read(ray, file, &mut row);
            raster.push_row(&row);
        }
        raster
    }

    pub(super) fn write(&self, plane: &Plane, file: &mut [u8], reading: Reading) {
        plane
            .rays
            .iter()
            .enumerate()
            .for_each(|(index, ray)| reading.write(ray, self.row(index), file));
    }

    pub(super) fn push_row(&mut self, mut row: &[Level]) {
        while let Some((rest, [0, 0, 0, 0, 0, 0, 0, 0])) = row.split_last_chunk() {
            row = rest;
        }
        let reach = row
            .iter()
            .rposition(|&level| level != 0)
            .map_or(0, |last| last + 1);
        self.levels.extend_from_slice(&row[..reach]);
        self.row_ends.push(self.levels.len());
    }

    /// Empty beyond the last row.
    #[inline]
    pub(super) fn row(&self, index: usize) -> &[Level] {
        let Some(&end) = self.row_ends.get(index) else {
            return &[];
        };
        &self.levels[index
            .checked_sub(1)
            .map_or(0, |before| self.row_ends[before])..end]
    }

    #[inline]
    pub(super) fn at(&self, row: usize, gate: usize) -> Level {
        self.row(row).get(gate).copied().unwrap_or(0)
    }

    pub(super) fn levels(&self) -> &[Level] {
        &self.levels
    }

    pub(super) fn valid_gates(&self) -> usize {
        self.levels
            .iter()
            .map(|&level| usize::from(level != 0))
            .sum()
    }

    /// The least and greatest valid level.
    pub(super) fn extremes(&self) -> Option<(Level, Level)> {
        let least = self
            .levels
            .iter()
            .map(|level| level.wrapping_sub(1))
            .min()?
            .wrapping_add(1);
        Some((least, *self.levels.iter().max()?))
    }

    pub(super) fn statistics(&self) -> Statistics {
        *self
            .statistics
            .get_or_init(|| self.measure().unwrap_or_default())
    }

    fn measure(&self) -> Option<Statistics> {
        let (least, most) = self.extremes()?;
        let span = u32::from(most - least);
        let stride = (self.levels.len() / 16_384) | 1;
        let pairs: Vec<&[Level]> = self
            .levels
            .windows(2)
            .step_by(stride)
            .filter(|pair| pair[0] != 0)
            .collect();
        let mean = pairs
            .iter()
            .map(|pair| u64::from(pair[0]))
            .sum::<u64>()
            .checked_div(pairs.len() as u64)?;
        let spread = pairs
            .iter()
            .map(|pair| mean.abs_diff(pair[0].into()))
            .sum::<u64>();
        let steps: Vec<u32> = pairs
            .iter()
            .filter(|pair| pair[1] != 0)
            .map(|pair| pair[0].abs_diff(pair[1]).into())
            .collect();
        // Values that wrap jump by nearly their whole span more often than by two thirds of it.
        let count = |from: u32, to: u32| {
            steps
                .iter()
                .filter(|&&step| (span * from / 16..=span * to / 16).contains(&step))
                .count()
        };
        let wraps = span >= 16 && count(14, 16) >= 4 && 2 * count(14, 16) > count(10, 12);
        let folded = steps
            .iter()
            .map(|&step| u64::from(if wraps { step.min(span - step) } else { step }));
        Some(Statistics {
            mean: mean as f32,
            spread: spread as f32 / pairs.len() as f32,
            roughness: folded.sum::<u64>() as f32 / (steps.len() + 1) as f32,
            period: if wraps { span as f32 } else { 0.0 },
        })
    }
}
