//! A field's values as the radar's own steps.
//!
//! The papers code a radar's 8-bit values, which UF stores multiplied by a scale.
//! Numbering the values that occur gives those back, with zero for missing.

use super::bits::{BitReader, BitWriter};
use crate::v1::error::{Error, Result, ensure};
use crate::v1::planes::plane_set::Planes;
use crate::v1::planes::word_levels::{LEVELS, Level};

pub(super) struct Steps {
    /// Ascending, and starting with the missing level.
    levels: Vec<Level>,
}

impl Steps {
    pub(super) fn of(planes: &Planes, field: usize) -> Self {
        let mut occurs = vec![false; LEVELS];
        occurs[0] = true;
        for plane in 0..planes.of_field(field).len() {
            for &level in planes.raster(field, plane).levels() {
                occurs[usize::from(level)] = true;
            }
        }
        let levels = (0..=Level::MAX).filter(|&level| occurs[usize::from(level)]);
        Self {
            levels: levels.collect(),
        }
    }

    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let mut bits = BitWriter::default();
        bits.put_number(self.levels.len() as u32 - 1);
        for pair in self.levels.windows(2) {
            bits.put_number(u32::from(pair[1] - pair[0] - 1));
        }
        bits.finish()
    }

    pub(super) fn parse(bytes: &[u8]) -> Result<Self> {
        let mut bits = BitReader::new(bytes);
        let mut levels = vec![0];
        let mut level = 0u64;
        for _ in 0..bits.number()? {
            level += u64::from(bits.number()?) + 1;
            ensure(level <= Level::MAX.into(), "a value table overflows")?;
            levels.push(level as Level);
        }
        Ok(Self { levels })
    }

    /// The step of each level, or of the next one up that occurs.
    pub(super) fn lookup(&self) -> Vec<u16> {
        let last = self.levels.len() - 1;
        let step = |level| {
            self.levels
                .partition_point(|&other| other < level)
                .min(last)
        };
        (0..=Level::MAX).map(|level| step(level) as u16).collect()
    }

    pub(super) fn level(&self, step: i64) -> Result<Level> {
        match usize::try_from(step) {
            Ok(step) if step < self.levels.len() => Ok(self.levels[step]),
            _ => Err(Error::Damaged("a value is out of range")),
        }
    }
}
