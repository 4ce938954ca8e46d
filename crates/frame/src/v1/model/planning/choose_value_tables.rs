//! The encoder's choice of value tables for a field.

use std::cmp::Reverse;

use super::value_table::{MOST_TABLES, ValueTable};
use crate::v1::planes::raster::Raster;
use crate::v1::planes::word_levels::{LEVELS, Level};

/// The tables for a field's planes, and which one each plane uses. An empty plane uses none.
pub(super) fn tabulate(rasters: &[&Raster]) -> (Vec<ValueTable>, Vec<Option<usize>>) {
    let mut counts = Box::new([0; LEVELS]);
    let histograms = rasters
        .iter()
        .map(|raster| Histogram::of(raster, &mut counts));
    let mut planes: Vec<(usize, Histogram)> = histograms.enumerate().collect();
    planes.retain(|(_, histogram)| !histogram.0.is_empty());
    // The fullest plane shows a table's steps best, so it founds the table.
    planes.sort_by_cached_key(|(_, histogram)| Reverse(histogram.total()));

    if let Some(all) = dense_only_together(&planes) {
        let mut choices = vec![None; rasters.len()];
        for (index, _) in planes {
            choices[index] = Some(0);
        }
        return (vec![all.table()], choices);
    }
    let mut groups = Vec::<Histogram>::new();
    let mut choices = vec![None; rasters.len()];
    for (index, histogram) in planes {
        let suitable = groups.iter().position(|group| group.suits(&histogram));
        let choice = suitable.unwrap_or(groups.len().min(MOST_TABLES - 1));
        match groups.get_mut(choice) {
            Some(group) => group.absorb(&histogram),
            None => groups.push(histogram),
        }
        choices[index] = Some(choice);
    }
    (groups.iter().map(Histogram::table).collect(), choices)
}

/// The histogram of all the planes, if they are full 16-bit data of which even the fullest has too
/// few gates to show that.
fn dense_only_together(planes: &[(usize, Histogram)]) -> Option<Histogram> {
    let (_, fullest) = planes.first()?;
    let values_recur = fullest.total() > 2 * fullest.0.len() as u64;
    if values_recur || fullest.is_dense() {
        return None;
    }
    let mut all = Histogram(Vec::new());
    for (_, histogram) in planes {
        all.absorb(histogram);
    }
    all.is_dense().then_some(all)
}

#[derive(Clone, Copy)]
struct Tally {
    level: Level,
    count: u32,
}

/// How often each valid level occurs, ascending.
struct Histogram(Vec<Tally>);

impl Histogram {
    /// `counts` is scratch space, which is all zeros before and after.
    fn of(raster: &Raster, counts: &mut [u32; LEVELS]) -> Self {
        for &level in raster.levels() {
            counts[usize::from(level)] += 1;
        }
        counts[0] = 0;
        let (least, most) = raster.extremes().unwrap_or_default();
        let mut tallies = Vec::new();
        for level in least..=most {
            let count = std::mem::take(&mut counts[usize::from(level)]);
            if count > 0 {
                tallies.push(Tally { level, count });
            }
        }
        Self(tallies)
    }

    fn total(&self) -> u64 {
        self.0.iter().map(|tally| u64::from(tally.count)).sum()
    }

    /// Whether nearly every level in the occupied range can occur, as in full 16-bit data.
    fn is_dense(&self) -> bool {
        /// Comfortably more than 8-bit data can have.
        const MANY_LEVELS: usize = 300;
        let pairs = self.0.windows(2);
        let adjacent = pairs
            .filter(|pair| pair[1].level - pair[0].level == 1)
            .count();
        self.0.len() > MANY_LEVELS && 3 * adjacent > self.0.len()
    }

    /// Whether `plane` uses the same steps. Tilts with different Nyquist velocities do not,
    /// and one table for both would waste a bit on every gate.
    fn suits(&self, plane: &Self) -> bool {
        /// A plane with fewer gates cannot pay for a table of its own.
        const FEW_GATES: u64 = 200;
        /// A level this common would have shown the levels beside it too, if it had any.
        const COMMON: u32 = 20;
        const FEW_LEVELS: usize = 8;
        let (Some(first), Some(last)) = (self.0.first(), self.0.last()) else {
            return true;
        };
        if self.is_dense() || plane.total() < FEW_GATES {
            return true;
        }
        let mut stranger_gates = 0;
        let mut common_places = Vec::new();
        for tally in &plane.0 {
            let is_inside = (first.level..=last.level).contains(&tally.level);
            match self.0.binary_search_by_key(&tally.level, |own| own.level) {
                Ok(place) if tally.count >= COMMON => common_places.push(place),
                Err(_) if is_inside => stranger_gates += u64::from(tally.count),
                _ => {}
            }
        }
        let skips = common_places
            .windows(2)
            .filter(|pair| pair[1] - pair[0] > 1)
            .count();
        let is_coarser = common_places.len() >= FEW_LEVELS && 2 * skips >= common_places.len();
        5 * stranger_gates < plane.total() && !is_coarser
    }

    fn absorb(&mut self, other: &Self) {
        let mut all = [&self.0[..], &other.0].concat();
        all.sort_by_key(|tally| tally.level);
        self.0.clear();
        for tally in all {
            match self.0.last_mut() {
                Some(last) if last.level == tally.level => {
                    last.count = last.count.saturating_add(tally.count)
                }
                _ => self.0.push(tally),
            }
        }
    }

    /// The level that most exceeds twice its neighbours, if that is by one gate in 200.
    fn spike(&self) -> Option<Level> {
        let count = |index: usize| self.0.get(index).map_or(0, |tally| i64::from(tally.count));
        let excess =
            |index: usize| count(index) - 2 * count(index.wrapping_sub(1)).max(count(index + 1));
        let index = (0..self.0.len()).max_by_key(|&index| excess(index))?;
        if 200 * excess(index) <= self.total() as i64 {
            return None;
        }
        Some(self.0[index].level)
    }

    fn table(&self) -> ValueTable {
        /// A hole this wide in dense data is real, and not just unvisited.
        const WIDE_HOLE: Level = 64;
        let is_dense = self.is_dense();
        let mut levels = vec![0];
        let mut previous = None;
        for &Tally { level, .. } in &self.0 {
            match previous {
                // Unused levels of dense data stay in, which keeps ranks linear in the value.
                Some(previous) if is_dense && level - previous < WIDE_HOLE => {
                    levels.extend(previous + 1..=level)
                }
                _ => levels.push(level),
            }
            previous = Some(level);
        }
        let mut table = ValueTable::new(levels, 0);
        table.spike = self.spike().map_or(0, |level| table.rank(level));
        table
    }
}
