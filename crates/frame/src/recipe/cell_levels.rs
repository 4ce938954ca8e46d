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
}

/// Evenly spaced values that a palette's lie on or near. It only shortens their spelling.
#[derive(Clone, Copy, Default)]
pub struct FloatSteps {
    pub origin: f64,
    /// The distance between two neighbouring values, or zero if they are not evenly spaced.
    pub step: f64,
}

impl Numbering {
    pub const MOST_LEVELS: usize = Level::MAX as usize;

    pub fn needs_palette(cell: Cell) -> bool {
        cell.bytes() > size_of::<Level>()
    }

    pub fn has_palette(&self) -> bool {
        Self::needs_palette(self.cell)
    }

    /// Appends the cells' levels. One that the palette lacks, as a reference's can, gets the next.
    pub(super) fn read(&self, cells: &[u8], levels: &mut Vec<Level>) {
        if self.has_palette() {
            self.cell
                .read(cells, levels, |key| self.level_in_palette(key));
            return;
        }
        let blank = self.blank as Level;
        self.cell.read(cells, levels, |key| match key as Level {
            key if key == blank => 0,
            key => key + Level::from(key < blank),
        });
    }

    fn level_in_palette(&self, key: Key) -> Level {
        if key == self.blank {
            return 0;
        }
        let below = self.palette.partition_point(|&other| other < key);
        (below + 1).min(self.palette.len()) as Level
    }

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
