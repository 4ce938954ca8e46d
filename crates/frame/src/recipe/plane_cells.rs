//! One plane of a file with a recipe, in memory.

use super::cell_levels::Numbering;
use crate::arrays::Key;
use crate::v1::{Level, Raster};

#[derive(Default)]
pub(super) struct PlaneCells {
    pub levels: Raster,
    /// The cells of the valid gates, if the levels are only bins.
    valid_cells: Vec<u8>,
    /// Where each row starts in those.
    row_starts: Vec<usize>,
}

impl From<Raster> for PlaneCells {
    fn from(levels: Raster) -> Self {
        Self {
            levels,
            ..Self::default()
        }
    }
}

impl PlaneCells {
    /// `levels` is scratch space.
    pub(super) fn push_row(
        &mut self,
        numbering: &Numbering,
        cells: &[u8],
        levels: &mut Vec<Level>,
    ) {
        levels.clear();
        numbering.read(cells, levels);
        self.levels.push_row(levels);
        if numbering.bins.is_none() {
            return;
        }
        self.row_starts.push(self.valid_cells.len());
        let width = numbering.cell.bytes();
        for (start, gates) in valid_runs(levels) {
            self.valid_cells
                .extend_from_slice(&cells[start * width..][..gates * width]);
        }
    }

    /// Gates beyond the row's last valid one are blank.
    pub(super) fn write_row(&self, numbering: &Numbering, row: usize, cells: &mut [u8]) {
        let levels = self.levels.row(row);
        if numbering.bins.is_none() {
            return numbering.write(levels, cells);
        }
        numbering.write(&[], cells);
        let width = numbering.cell.bytes();
        let mut valid = self.valid_from(row);
        for (start, gates) in valid_runs(levels) {
            let (run, later) = valid.split_at(gates * width);
            cells[start * width..][..run.len()].copy_from_slice(run);
            valid = later;
        }
    }

    /// Replaces `keys` with those of the row, up to its last valid gate.
    pub(super) fn row_keys(&self, numbering: &Numbering, row: usize, keys: &mut Vec<Key>) {
        let levels = self.levels.row(row);
        keys.clear();
        if numbering.bins.is_none() {
            keys.extend(levels.iter().map(|&level| numbering.key(level)));
            return;
        }
        let mut valid = self.valid_from(row);
        for (start, gates) in valid_runs(levels) {
            let (run, later) = valid.split_at(gates * numbering.cell.bytes());
            keys.resize(start, numbering.blank);
            numbering.cell.read(run, keys, |key| key);
            valid = later;
        }
    }

    fn valid_from(&self, row: usize) -> &[u8] {
        &self.valid_cells[self.row_starts.get(row).copied().unwrap_or(0)..]
    }
}

/// The first gate and the length of each run of valid gates.
fn valid_runs(levels: &[Level]) -> impl Iterator<Item = (usize, usize)> {
    let mut done = 0;
    std::iter::from_fn(move || {
        let start = done + levels[done..].iter().position(|&level| level != 0)?;
        let rest = &levels[start..];
        let gates = rest.iter().position(|&level| level == 0);
        done = start + gates.unwrap_or(rest.len());
        Some((start, done - start))
    })
}
