//! A field's values as the radar's own steps.
//!
//! The papers code a radar's 8-bit values, which UF stores multiplied by a scale.
//! Numbering the values that occur gives those back, with zero for missing.

use super::bits::{BitReader, BitWriter};
use crate::codec::error::{Error, Result, ensure};
use crate::codec::raster::Level;
use crate::codec::scene::Planes;

pub(super) struct Steps {
    /// Ascending, and starting with the missing level.
    levels: Vec<Level>,
}

impl Steps {
    pub(super) fn of(planes: &Planes, field: usize) -> Self {
        let mut occurs = vec![false; 1 << 16];
        for plane in 0..planes.layout.fields[field].planes.len() {
            planes
                .raster(field, plane)
                .levels()
                .iter()
                .for_each(|&level| occurs[usize::from(level)] = true);
        }
        Self {
            levels: (0..=Level::MAX)
                .filter(|&level| level == 0 || occurs[usize::from(level)])
                .collect(),
        }
    }

    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let mut bits = BitWriter::default();
        bits.put_number(self.levels.len() as u32 - 1);
        self.levels
            .windows(2)
            .for_each(|pair| bits.put_number(u32::from(pair[1] - pair[0] - 1)));
        bits.finish()
    }

    pub(super) fn parse(bytes: &[u8]) -> Result<Self> {
        let mut bits = BitReader::new(bytes);
        let (mut levels, mut level) = (vec![0], 0u64);
        for _ in 0..bits.number()? {
            level += u64::from(bits.number()?) + 1;
            ensure(level <= Level::MAX.into(), "a value table overflows")?;
            levels.push(level as Level);
        }
        Ok(Self { levels })
    }

    /// The step of each level, or of the next one up that occurs.
    pub(super) fn lookup(&self) -> Vec<u16> {
        let step = |level| {
            self.levels
                .partition_point(|&other| other < level)
                .min(self.levels.len() - 1) as u16
        };
        (0..=Level::MAX).map(step).collect()
    }

    pub(super) fn level(&self, step: i64) -> Result<Level> {
        usize::try_from(step)
            .ok()
            .and_then(|step| self.levels.get(step))
            .copied()
            .ok_or(Error::Damaged("a value is out of range"))
    }
}
