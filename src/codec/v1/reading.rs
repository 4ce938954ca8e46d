//! How a field's words become levels.

use super::blanks;
use super::raster::Level;
use crate::uf::{Field, MISSING, Ray};

#[derive(Clone, Copy)]
pub(super) struct Reading {
    /// The value that counts as missing beside [`MISSING`].
    pub blank: i16,
    /// Every ray is brought to this scale, so that equal weather has equal levels. Zero leaves them as they are.
    pub scale: i16,
}

/// `value` × `to` / `from`, to the nearest. Going to a finer scale and back loses nothing.
fn rescale(value: i16, from: i16, to: i16) -> i64 {
    (2 * i64::from(value) * i64::from(to) + i64::from(from)).div_euclid(2 * i64::from(from))
}

fn level_of(value: i16) -> Level {
    value.cast_unsigned() ^ 0x8000
}

fn value_of(level: Level) -> i16 {
    (level ^ 0x8000).cast_signed()
}

impl Reading {
    /// Takes the field's finest scale, unless a value would overflow in it.
    pub(super) fn choose(field: &Field, file: &[u8]) -> Self {
        let (blank, scale) = (
            blanks::choose(field, file),
            field.rays().map(|ray| ray.scale).max().unwrap_or(0),
        );
        let fits = |ray: &Ray| {
            ray.values(file).all(|value| {
                value == MISSING
                    || value == blank
                    || rescale(value, ray.scale, scale).abs() <= 32767
            })
        };
        let is_lossless = field
            .rays()
            .all(|ray| ray.scale == scale || (ray.scale > 0 && fits(ray)));
        Self {
            blank,
            scale: if is_lossless { scale } else { 0 },
        }
    }

    fn rescales(self, ray: &Ray) -> bool {
        ray.scale != self.scale && ray.scale > 0 && self.scale > 0
    }

    pub(super) fn read(self, ray: &Ray, file: &[u8], levels: &mut Vec<Level>) {
        levels.clear();
        levels.extend(ray.values(file).map(|value| {
            if value == self.blank {
                0
            } else {
                level_of(value)
            }
        }));
        if self.rescales(ray) {
            for level in levels.iter_mut().filter(|level| **level != 0) {
                *level = level_of(
                    rescale(value_of(*level), ray.scale, self.scale).clamp(-32767, 32767) as i16,
                );
            }
        }
    }

    /// Gates beyond `levels` are missing.
    pub(super) fn write(self, ray: &Ray, levels: &[Level], file: &mut [u8]) {
        let (words, rescales) = (ray.words_mut(file), self.rescales(ray));
        words.fill(ray.order.write(self.blank.cast_unsigned()));
        for (word, &level) in words.iter_mut().zip(levels) {
            let value = if rescales {
                rescale(value_of(level), self.scale, ray.scale) as i16
            } else {
                value_of(level)
            };
            *word = ray
                .order
                .write(if level == 0 { self.blank } else { value }.cast_unsigned());
        }
    }
}
