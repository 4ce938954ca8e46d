//! Numbering the values that a field uses, so that neighbouring values have neighbouring ranks.

use crate::v1::arithmetic_coder::{Coder, Numbers, Probability};
use crate::v1::error::{Result, ensure};
use crate::v1::planes::word_levels::{LEVELS, Level};

/// A value's place in its table, from 1. Zero means missing.
pub(crate) type Rank = u16;

pub(super) const MOST_TABLES: usize = 16;

pub(crate) struct ValueTable {
    /// Ascending, after the missing level at index 0.
    levels: Vec<Level>,
    /// The rank of the nearest value, for every level.
    nearest: Box<[Rank; LEVELS]>,
    /// A value far commoner than those beside it, or zero.
    pub spike: Rank,
}

impl ValueTable {
    pub(crate) fn new(levels: Vec<Level>, spike: Rank) -> Self {
        let mut nearest = Box::new([0; LEVELS]);
        let mut from = 1;
        for (rank, &level) in levels.iter().enumerate().skip(1) {
            let to = match levels.get(rank + 1) {
                Some(&next) => usize::from(level.midpoint(next)) + 1,
                None => LEVELS,
            };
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

    pub(super) fn last_rank(&self) -> Rank {
        (self.levels.len() - 1) as Rank
    }

    /// The first and last rank whose levels lie within these bounds.
    pub(crate) fn ranks_within(&self, least: i32, most: i32) -> (Rank, Rank) {
        let nearest = |bound: i32| self.rank(bound.clamp(1, Level::MAX.into()) as Level);
        let mut first = nearest(least);
        if i32::from(self.level(first)) < least {
            first = first.saturating_add(1);
        }
        let mut last = nearest(most);
        if i32::from(self.level(last)) > most {
            last = last.saturating_sub(1);
        }
        (first, last)
    }

    /// Codes the gaps between levels. A decoder passes `None`.
    pub(crate) fn code(table: Option<&Self>, coder: &mut Coder) -> Result<Self> {
        let known = table.map_or(&[][..], |table| &table.levels);
        let count = coder.raw(table.map_or(0, Self::last_rank).into(), Rank::BITS) as usize;
        let mut gaps = Box::<Gaps>::default();
        let mut levels = vec![0];
        let mut level = 0;
        for rank in 1..=count {
            let gap = known
                .get(rank)
                .map_or(0, |&next| u32::from(next) - level - 1);
            level += gaps.code(coder, gap) + 1;
            ensure(level <= Level::MAX.into(), "a value table overflows")?;
            levels.push(level as Level);
        }
        let rank_bits = usize::BITS - count.leading_zeros();
        let spike = coder.raw(table.map_or(0, |table| table.spike).into(), rank_bits);
        ensure(
            count > 0 && spike as usize <= count,
            "a value table is invalid",
        )?;
        Ok(Self::new(levels, spike as Rank))
    }
}

/// Most radars' steps are even, or alternate in a short pattern.
#[derive(Default)]
struct Gaps {
    last: u32,
    /// Whether each of the last two gaps repeated the one before it, as two bits.
    history: usize,
    repeats: [Probability; 4],
    /// By whether the last gap was zero.
    numbers: [Numbers; 2],
}

impl Gaps {
    fn code(&mut self, coder: &mut Coder, gap: u32) -> u32 {
        let repeats = self.repeats[self.history].code(coder, gap == self.last);
        if !repeats {
            self.last = self.numbers[usize::from(self.last == 0)].code(coder, gap);
        }
        self.history = (self.history << 1 | usize::from(repeats)) % self.repeats.len();
        self.last
    }
}
