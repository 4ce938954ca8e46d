//! Seeing a context in a field's own levels.
//!
//! Two fields of floats can hold nearly the same values under quite different levels. The learned
//! model can follow a context closely only if equal values have equal levels.

use crate::v1::{Level, Raster};

#[derive(Clone, Copy, Default)]
pub struct Conversion {
    pub offset: f32,
    pub slope: f32,
}

impl Conversion {
    /// A valid gate stays valid.
    fn level(self, theirs: Level) -> Level {
        if theirs == 0 {
            return 0;
        }
        // The cast saturates, and makes zero of what is not a number.
        ((self.offset + self.slope * f32::from(theirs) + 0.5) as Level).max(1)
    }

    pub(super) fn raster(self, theirs: &Raster, rows: usize) -> Raster {
        let mut raster = Raster::default();
        let mut levels = Vec::new();
        for row in 0..rows {
            levels.clear();
            levels.extend(theirs.row(row).iter().map(|&level| self.level(level)));
            raster.push_row(&levels);
        }
        raster
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gate_stays_missing_or_valid_whatever_its_level_becomes() {
        let conversion = Conversion {
            offset: -10.0,
            slope: 2.0,
        };
        let levels = [0, 1, 100, 65_535].map(|level| conversion.level(level));
        assert_eq!(levels, [0, 1, 190, 65_535]);
    }
}
