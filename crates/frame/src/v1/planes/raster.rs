//! A plane's gates in memory.

use std::sync::OnceLock;

use super::word_levels::{Level, WordLevels};
use crate::v1::records::Plane;

/// Statistics come from about this many gates.
const SAMPLE_GATES: usize = 16_384;

/// Rows of levels, each cut after its last valid gate, since most of a ray is empty sky.
#[derive(Default)]
pub struct Raster {
    levels: Vec<Level>,
    row_ends: Vec<usize>,
    statistics: OnceLock<Statistics>,
}

/// Rough measures of a raster, in levels.
#[derive(Clone, Copy, Default)]
pub(crate) struct Statistics {
    pub mean: f32,
    /// Mean distance from the mean.
    pub spread: f32,
    /// Mean step between neighbouring gates.
    pub roughness: f32,
    /// The span of the values if they wrap around, as aliased velocities do; otherwise zero.
    pub period: f32,
}

impl Raster {
    pub(crate) fn read(plane: &Plane, file: &[u8], reading: WordLevels) -> Self {
        let mut raster = Self::default();
        let mut row = Vec::new();
        for ray in &plane.rays {
            reading.read(ray, file, &mut row);
            raster.push_row(&row);
        }
        raster
    }

    pub(crate) fn of_rows(rows: &[Vec<Level>]) -> Self {
        let mut raster = Self::default();
        for row in rows {
            raster.push_row(row);
        }
        raster
    }

    pub(crate) fn write(&self, plane: &Plane, file: &mut [u8], reading: WordLevels) {
        for (index, ray) in plane.rays.iter().enumerate() {
            reading.write(ray, self.row(index), file);
        }
    }

    pub(crate) fn push_row(&mut self, mut row: &[Level]) {
        // Skipping empty sky eight gates at a time is much the quicker.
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
    pub fn row(&self, index: usize) -> &[Level] {
        let Some(&end) = self.row_ends.get(index) else {
            return &[];
        };
        let start = match index {
            0 => 0,
            _ => self.row_ends[index - 1],
        };
        &self.levels[start..end]
    }

    #[inline]
    pub(crate) fn at(&self, row: usize, gate: usize) -> Level {
        self.row(row).get(gate).copied().unwrap_or(0)
    }

    pub(crate) fn levels(&self) -> &[Level] {
        &self.levels
    }

    pub fn valid_gates(&self) -> usize {
        self.levels
            .iter()
            .map(|&level| usize::from(level != 0))
            .sum()
    }

    /// The least and greatest valid level.
    pub(crate) fn extremes(&self) -> Option<(Level, Level)> {
        // Less one, a missing gate wraps round to the top and is never the least.
        let lowered = self.levels.iter().map(|level| level.wrapping_sub(1));
        let least = lowered.min()?.wrapping_add(1);
        Some((least, *self.levels.iter().max()?))
    }

    pub(crate) fn statistics(&self) -> Statistics {
        *self
            .statistics
            .get_or_init(|| self.measure().unwrap_or_default())
    }

    /// The sums are of integers, so that every machine gets the same answer.
    fn measure(&self) -> Option<Statistics> {
        let (least, most) = self.extremes()?;
        let span = u32::from(most - least);
        let stride = (self.levels.len() / SAMPLE_GATES) | 1;
        let mut sample: Vec<u64> = Vec::new();
        let mut steps: Vec<u32> = Vec::new();
        for pair in self.levels.windows(2).step_by(stride) {
            if pair[0] == 0 {
                continue;
            }
            sample.push(pair[0].into());
            if pair[1] != 0 {
                steps.push(pair[0].abs_diff(pair[1]).into());
            }
        }
        let mean = sample
            .iter()
            .sum::<u64>()
            .checked_div(sample.len() as u64)?;
        let spread: u64 = sample.iter().map(|&level| mean.abs_diff(level)).sum();
        let mut period = 0.0;
        if wraps(&steps, span) {
            period = span as f32;
            for step in &mut steps {
                *step = (*step).min(span - *step);
            }
        }
        let total_step: u64 = steps.iter().map(|&step| u64::from(step)).sum();
        Some(Statistics {
            mean: mean as f32,
            spread: spread as f32 / sample.len() as f32,
            roughness: total_step as f32 / (steps.len() + 1) as f32,
            period,
        })
    }
}

/// Values that wrap jump by nearly their whole span more often than by two thirds of it.
fn wraps(steps: &[u32], span: u32) -> bool {
    const LEAST_SPAN: u32 = 16;
    const LEAST_JUMPS: usize = 4;
    let between_sixteenths = |from: u32, to: u32| {
        let sizes = span * from / 16..=span * to / 16;
        steps.iter().filter(|step| sizes.contains(step)).count()
    };
    let whole_jumps = between_sixteenths(14, 16);
    let part_jumps = between_sixteenths(10, 12);
    span >= LEAST_SPAN && whole_jumps >= LEAST_JUMPS && 2 * whole_jumps > part_jumps
}
