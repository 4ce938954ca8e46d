//! How a field's words become levels.

use super::missing_gates;
use crate::v1::records::{Field, MISSING, Ray};

/// A gate's value, offset so that order is kept and zero means missing.
pub type Level = u16;

/// How many levels there are.
pub(crate) const LEVELS: usize = 1 << Level::BITS;

const SIGN_BIT: u16 = 0x8000;
/// The largest magnitude of a value that is not [`MISSING`].
const LARGEST: i64 = i16::MAX as i64;

#[derive(Clone, Copy)]
pub struct WordLevels {
    /// The value that counts as missing beside [`MISSING`].
    pub blank: i16,
    /// Every ray is brought to this scale, so that equal weather has equal levels.
    /// Zero leaves them as they are.
    pub scale: i16,
}

/// `value` × `to` / `from`, to the nearest. Going to a finer scale and back loses nothing.
fn rescale(value: i16, from: i16, to: i16) -> i64 {
    let product = i64::from(value) * i64::from(to);
    (2 * product + i64::from(from)).div_euclid(2 * i64::from(from))
}

pub fn level_of(value: i16) -> Level {
    value.cast_unsigned() ^ SIGN_BIT
}

fn value_of(level: Level) -> i16 {
    (level ^ SIGN_BIT).cast_signed()
}

impl WordLevels {
    /// Takes the field's finest scale, unless a value would overflow in it.
    pub(crate) fn choose(field: &Field, file: &[u8]) -> Self {
        let blank = missing_gates::choose(field, file);
        let finest = field.rays().map(|ray| ray.scale).max().unwrap_or(0);
        let fits = |ray: &Ray| {
            let mut valid = ray
                .values(file)
                .filter(|&value| value != MISSING && value != blank);
            ray.scale > 0 && valid.all(|value| rescale(value, ray.scale, finest).abs() <= LARGEST)
        };
        let is_lossless = field.rays().all(|ray| ray.scale == finest || fits(ray));
        Self {
            blank,
            scale: if is_lossless { finest } else { 0 },
        }
    }

    fn rescales(self, ray: &Ray) -> bool {
        ray.scale != self.scale && ray.scale > 0 && self.scale > 0
    }

    pub(crate) fn read(self, ray: &Ray, file: &[u8], levels: &mut Vec<Level>) {
        let level = |value: i16| {
            if value == self.blank {
                0
            } else {
                level_of(value)
            }
        };
        levels.clear();
        levels.extend(ray.values(file).map(level));
        if !self.rescales(ray) {
            return;
        }
        for level in levels.iter_mut().filter(|level| **level != 0) {
            // A reference is read at its file's scale, which its own values may overflow.
            let value = rescale(value_of(*level), ray.scale, self.scale);
            *level = level_of(value.clamp(-LARGEST, LARGEST) as i16);
        }
    }

    /// Gates beyond `levels` are missing.
    pub(crate) fn write(self, ray: &Ray, levels: &[Level], file: &mut [u8]) {
        let rescales = self.rescales(ray);
        let words = ray.words_mut(file);
        words.fill(ray.order.write(self.blank.cast_unsigned()));
        for (word, &level) in words.iter_mut().zip(levels) {
            let mut value = value_of(level);
            if rescales {
                value = rescale(value, self.scale, ray.scale) as i16;
            }
            let value = if level == 0 { self.blank } else { value };
            *word = ray.order.write(value.cast_unsigned());
        }
    }
}
