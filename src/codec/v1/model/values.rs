//! Numbering the values that a field uses, so that neighbouring values have neighbouring ranks.

use crate::codec::coder::{Chance, Coder, Numbers};
use crate::codec::error::{Result, ensure};
use crate::codec::raster::{Level, Raster};

/// A value's place in its table, from 1. Zero means missing.
pub(super) type Rank = u16;

pub(super) const MOST_TABLES: usize = 16;

pub(crate) struct ValueTable {
    /// Ascending, after the missing level at index 0.
    levels: Vec<Level>,
    nearest: Box<[Rank; 1 << 16]>,
    /// A value far commoner than those beside it, or zero.
    pub spike: Rank,
}

impl ValueTable {
    fn new(levels: Vec<Level>, spike: Rank) -> Self {
        let mut nearest = Box::new([0; 1 << 16]);
        let mut from = 1;
        for (rank, &level) in levels.iter().enumerate().skip(1) {
            let to = levels.get(rank + 1).map_or(1 << 16, |&next| {
                (usize::from(level) + usize::from(next)) / 2 + 1
            });
            nearest[from..to].fill(rank as Rank);
            from = to;
        }
        Self {
            levels,
            nearest,
            spike,
        }
    }

    /// The rank of the nearest value.
    #[inline(always)]
    pub(crate) fn rank(&self, level: Level) -> Rank {
        self.nearest[usize::from(level)]
    }

    #[inline(always)]
    pub(crate) fn level(&self, rank: Rank) -> Level {
        self.levels.get(usize::from(rank)).copied().unwrap_or(0)
    }

    pub(crate) fn last_rank(&self) -> Rank {
        (self.levels.len() - 1) as Rank
    }

    /// The first and last rank whose levels lie within these bounds.
    pub(crate) fn ranks_within(&self, least: i32, most: i32) -> (Rank, Rank) {
        let (first, last) = (
            self.rank(least.clamp(1, 0xffff) as Level),
            self.rank(most.clamp(1, 0xffff) as Level),
        );
        (
            first.saturating_add((i32::from(self.level(first)) < least).into()),
            last.saturating_sub((i32::from(self.level(last)) > most).into()),
        )
    }

    /// Codes the gaps between levels. A decoder passes `None`.
    pub(crate) fn code(table: Option<&Self>, coder: &mut Coder) -> Result<Self> {
        let mut numbers = Box::<[Numbers; 2]>::default();
        let mut repeats = [Chance::default(); 4];
        let known = table.map_or(&[][..], |table| &table.levels);
        let count = coder.raw(table.map_or(0, Self::last_rank).into(), 16) as usize;
        let (mut levels, mut level, mut usual, mut history) = (vec![0], 0, 0, 0);
        for rank in 1..=count {
            let gap = known
                .get(rank)
                .map_or(0, |&next| u32::from(next) - level - 1);
            let repeated = repeats[history].code(coder, gap == usual);
            if !repeated {
                usual = numbers[usize::from(usual == 0)].code(coder, gap);
            }
            history = (history << 1 | usize::from(repeated)) & 3;
            level += usual + 1;
            ensure(level <= Level::MAX.into(), "a value table overflows")?;
            levels.push(level as Level);
        }
        let spike = coder.raw(
            table.map_or(0, |table| table.spike).into(),
            usize::BITS - count.leading_zeros(),
        );
        ensure(
            count > 0 && spike as usize <= count,
            "a value table is invalid",
        )?;
        Ok(Self::new(levels, spike as Rank))
    }
}

/// How often each level occurs, ascending.
struct Census(Vec<(Level, u32)>);

impl Census {
    fn of(raster: &Raster, counts: &mut [u32; 1 << 16]) -> Self {
        for &level in raster.levels() {
            counts[usize::from(level)] += 1;
        }
        let (least, most) = raster.extremes().unwrap_or_default();
        let taken = (least.max(1)..=most)
            .map(|level| (level, std::mem::take(&mut counts[usize::from(level)])));
        let census = Self(taken.filter(|&(_, count)| count > 0).collect());
        counts[0] = 0;
        census
    }

    fn total(&self) -> u64 {
        self.0.iter().map(|&(_, count)| u64::from(count)).sum()
    }

    /// Whether nearly every level in the occupied range can occur, as in full 16-bit data.
    fn is_dense(&self) -> bool {
        self.0.len() > 300
            && 3 * self
                .0
                .windows(2)
                .filter(|pair| pair[1].0 - pair[0].0 == 1)
                .count()
                > self.0.len()
    }

    /// Whether `plane` uses the same steps. Tilts with different Nyquist velocities do not,
    /// and one table for both would waste a bit on every gate.
    fn suits(&self, plane: &Self) -> bool {
        let (Some(&(least, _)), Some(&(most, _))) = (self.0.first(), self.0.last()) else {
            return true;
        };
        let place = |level: Level| self.0.binary_search_by_key(&level, |&(level, _)| level);
        let inside = plane
            .0
            .iter()
            .filter(|&&(level, _)| (least..=most).contains(&level));
        let strangers: u64 = inside
            .filter(|&&(level, _)| place(level).is_err())
            .map(|&(_, count)| u64::from(count))
            .sum();
        let common: Vec<usize> = plane
            .0
            .iter()
            .filter(|&&(_, count)| count >= 20)
            .filter_map(|&(level, _)| place(level).ok())
            .collect();
        let skips = common
            .windows(2)
            .filter(|pair| pair[1] - pair[0] > 1)
            .count();
        self.is_dense()
            || plane.total() < 200
            || (5 * strangers < plane.total() && (common.len() < 8 || 2 * skips < common.len()))
    }

    fn absorb(&mut self, other: &Self) {
        self.0.extend(&other.0);
        self.0.sort_by_key(|&(level, _)| level);
        self.0.dedup_by(|later, kept| {
            let same = later.0 == kept.0;
            kept.1 = kept.1.saturating_add(if same { later.1 } else { 0 });
            same
        });
    }

    fn into_table(self) -> ValueTable {
        let count = |index: usize| self.0.get(index).map_or(0, |&(_, count)| i64::from(count));
        let excess =
            |&index: &usize| count(index) - 2 * count(index.wrapping_sub(1)).max(count(index + 1));
        let spike = (0..self.0.len())
            .max_by_key(excess)
            .filter(|index| 200 * excess(index) > self.total() as i64);
        let spike = spike.map(|index| self.0[index].0);
        let (mut levels, dense) = (vec![0], self.is_dense());
        for (index, &(level, _)) in self.0.iter().enumerate() {
            // Unused levels of dense data stay in, which keeps ranks linear in the value.
            let previous = index
                .checked_sub(1)
                .map(|before| self.0[before].0)
                .filter(|&previous| dense && level - previous < 64);
            levels.extend(previous.map_or(level, |previous| previous + 1)..=level);
        }
        let mut table = ValueTable::new(levels, 0);
        table.spike = spike.map_or(0, |level| table.rank(level));
        table
    }
}

/// The tables for a field's planes, and which one each plane uses. An empty plane uses none.
pub(super) fn tabulate(rasters: &[&Raster]) -> (Vec<ValueTable>, Vec<Option<usize>>) {
    let mut counts = Box::new([0; 1 << 16]);
    let mut planes: Vec<(usize, Census)> = rasters
        .iter()
        .map(|raster| Census::of(raster, &mut counts))
        .enumerate()
        .collect();
    planes.retain(|(_, census)| !census.0.is_empty());
    planes.sort_by_cached_key(|(_, census)| std::cmp::Reverse(census.total()));
    let (mut groups, mut choices) = (Vec::<Census>::new(), vec![None; rasters.len()]);
    for (index, census) in planes {
        let group = groups
            .iter()
            .position(|group| group.suits(&census))
            .unwrap_or(groups.len().min(MOST_TABLES - 1));
        match groups.get_mut(group) {
            Some(group) => group.absorb(&census),
            None => groups.push(census),
        }
        choices[index] = Some(group);
    }
    (
        groups.into_iter().map(Census::into_table).collect(),
        choices,
    )
}
