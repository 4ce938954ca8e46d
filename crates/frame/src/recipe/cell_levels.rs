//! How a field's cells become levels, and levels become cells.

use crate::arrays::{Cell, Key};
use crate::v1::Level;

/// Level 0 is the blank. The other keys follow in order, from 1.
#[derive(Clone, Default)]
pub struct Numbering {
    pub cell: Cell,
    pub blank: Key,
    /// For cells too wide to have a level each: the keys that occur, ascending, without the blank.
    pub palette: Vec<Key>,
    pub float_steps: FloatSteps,
    /// For such cells, in place of a palette: each level stands for all the values in one step.
    /// Only the cell coder can code the field, and its levels serve as a context for others.
    pub bins: Option<FloatSteps>,
}

/// Evenly spaced values that a field's lie on or near.
#[derive(Clone, Copy, Debug, Default)]
pub struct FloatSteps {
    pub origin: f64,
    /// The distance between two neighbouring values, or zero if they are not evenly spaced.
    pub step: f64,
    /// Whether a value is worked out in 32-bit floats, as a program does that unpacks words with a
    /// gain and an offset. Only method 10's palettes can say so.
    pub is_single: bool,
}

impl FloatSteps {
    /// The number of steps from the origin to a value, rounded.
    pub fn place_of(self, value: f64) -> i32 {
        ((value - self.origin) / self.step).round() as i32
    }

    pub fn key_at(self, place: i32, cell: Cell) -> Key {
        if self.is_single {
            return cell.key((place as f32 * self.step as f32 + self.origin as f32).into());
        }
        cell.key(self.origin + f64::from(place) * self.step)
    }
}

impl Numbering {
    pub const MOST_LEVELS: usize = Level::MAX as usize;

    pub fn needs_palette(cell: Cell) -> bool {
        cell.bytes() > size_of::<Level>()
    }

    pub fn has_palette(&self) -> bool {
        Self::needs_palette(self.cell) && self.bins.is_none()
    }

    /// Appends the cells' levels. One that the palette lacks, as a reference's can, gets the next.
    pub fn read(&self, cells: &[u8], levels: &mut Vec<Level>) {
        if let Some(bins) = self.bins {
            self.cell
                .read(cells, levels, |key| self.level_in_bins(key, bins));
            return;
        }
        if self.has_palette() {
            let guess = self.palette_guess();
            self.cell
                .read(cells, levels, |key| self.level_in_palette(key, guess));
            return;
        }
        let blank = self.blank as Level;
        self.cell.read(cells, levels, |key| match key as Level {
            key if key == blank => 0,
            key => key + Level::from(key < blank),
        });
    }

    #[inline(always)]
    fn level_in_bins(&self, key: Key, bins: FloatSteps) -> Level {
        if key == self.blank {
            return 0;
        }
        if bins.step == 0.0 {
            return 1;
        }
        // The cast saturates, and makes zero of what is not a number.
        (((self.cell.value(key) - bins.origin) / bins.step) as Level).saturating_add(1)
    }

    /// The offset and factor that give a value's place, if the palette has no gaps.
    fn palette_guess(&self) -> (f64, f64) {
        let middle = self.palette.len() / 2;
        let value = self.palette.get(middle).map(|&key| self.cell.value(key));
        let per_step = 1.0 / self.float_steps.step;
        (
            middle as f64 + 0.5 - value.unwrap_or(0.0) * per_step,
            per_step,
        )
    }

    #[inline(always)]
    fn level_in_palette(&self, key: Key, (offset, factor): (f64, f64)) -> Level {
        if key == self.blank {
            return 0;
        }
        let mut below = (offset + factor * self.cell.value(key)) as usize;
        if self.palette.get(below) != Some(&key) {
            below = self.palette.partition_point(|&other| other < key);
        }
        (below + 1).min(self.palette.len()) as Level
    }

    /// There must be no bins.
    #[inline(always)]
    pub fn key(&self, level: Level) -> Key {
        let Some(place) = Key::from(level).checked_sub(1) else {
            return self.blank;
        };
        if self.has_palette() {
            return *self.palette.get(place as usize).unwrap_or(&self.blank);
        }
        place + Key::from(place >= self.blank)
    }

    pub fn last_level(&self) -> Level {
        if self.has_palette() {
            self.palette.len() as Level
        } else {
            self.cell.greatest_key() as Level
        }
    }

    /// Cells beyond `levels` are blank.
    pub(super) fn write(&self, levels: &[Level], cells: &mut [u8]) {
        let valid_bytes = cells.len().min(levels.len() * self.cell.bytes());
        let (valid, blank) = cells.split_at_mut(valid_bytes);
        self.cell
            .write(valid, levels.iter().map(|&it| self.key(it)));
        self.cell.write(blank, std::iter::repeat(self.blank));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::arrays::Number;

    fn assert_numbers(numbering: &Numbering, cells: &[u8], expected: &[Level]) {
        let mut levels = Vec::new();
        numbering.read(cells, &mut levels);
        assert_eq!(levels, expected);

        let mut written = vec![7; cells.len()];
        numbering.write(&levels[..levels.len() - 1], &mut written);
        assert_eq!(written, cells);
    }

    #[test]
    fn the_keys_close_up_over_the_blank() {
        let numbering = Numbering {
            blank: 254,
            ..Numbering::default()
        };
        assert_numbers(&numbering, &[0, 253, 255, 254], &[1, 254, 255, 0]);
    }

    #[test]
    fn floats_are_numbered_by_their_palette() {
        let cell = Cell::new(Number::Float, 4, false).unwrap();
        let numbering = Numbering {
            cell,
            blank: cell.key(-9999.0),
            palette: vec![cell.key(-0.5), cell.key(2.5)],
            ..Numbering::default()
        };
        let cells = [2.5, -0.5, -9999.0].map(f32::to_le_bytes).concat();
        assert_numbers(&numbering, &cells, &[2, 1, 0]);
    }
}
