//! Which of a plane's gates are valid.

use super::mixer::Mixer;
use super::sources::{PlaneView, Source, Sources};
use crate::v1::{Coder, Level};

/// How a plane's valid gates are told.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mask {
    Empty,
    Full,
    SameAs(Source),
    /// Gate by gate, but only where the first context is valid.
    Within,
    /// Gate by gate.
    Free,
}

/// Rows have this many missing gates at each end.
const SIDE: usize = 2;
/// The gates that a decision depends on: three before it, five above, one above those, and three
/// of the hint.
const NEIGHBOURS: u32 = 12;

impl Mask {
    /// In the order of their numbers in a frame. Each is cheaper than those after it.
    pub(super) const ALL: [Self; 7] = [
        Self::Empty,
        Self::Full,
        Self::SameAs(Source::FirstContext),
        Self::SameAs(Source::SecondContext),
        Self::SameAs(Source::Reference),
        Self::Within,
        Self::Free,
    ];

    /// The cheapest that fits.
    pub(super) fn choose(sources: &Sources, place: usize) -> Self {
        let own = sources.own(place);
        let rays = &sources.own.layout.planes[place].rays;
        let fits_row = |mask: Self, row: usize, gates: usize| {
            let levels = own.levels(row);
            let theirs = |source| Some(sources.beside(place, Some(source))?.levels(row));
            match mask {
                Self::Empty => levels.is_empty(),
                Self::Full => levels.len() == gates && !levels.contains(&0),
                Self::SameAs(source) => {
                    theirs(source).is_some_and(|it| is_within(levels, it) && is_within(it, levels))
                }
                Self::Within => {
                    theirs(Source::FirstContext).is_some_and(|it| is_within(levels, it))
                }
                Self::Free => true,
            }
        };
        let fits = |&mask: &Self| {
            let mut rays = rays.iter().enumerate();
            rays.all(|(row, ray)| fits_row(mask, row, ray.gates))
        };
        Self::ALL.into_iter().find(fits).unwrap_or(Self::Free)
    }
}

/// Both rows end with their last valid gate.
fn is_within(inner: &[Level], outer: &[Level]) -> bool {
    // Without an early exit, the compiler can compare many gates at once.
    let mut has_stray = inner.len() > outer.len();
    for (&level, &other) in inner.iter().zip(outer) {
        has_stray |= level != 0 && other == 0;
    }
    !has_stray
}

pub(super) struct MaskCoder {
    mixer: Mixer,
    /// The row being coded and the two above it. A valid gate is 1.
    rows: [Vec<u8>; 3],
}

/// What a plane's mask is coded with.
pub(super) struct MaskPlanes<'a> {
    mask: Mask,
    /// The plane that it equals, or lies within.
    bound: Option<PlaneView<'a>>,
    /// A plane whose mask is like it.
    hint: Option<PlaneView<'a>>,
    /// The least and greatest level of the plane that it lies within.
    extremes: (Level, Level),
}

impl MaskPlanes<'_> {
    /// A field is often masked where another is weak.
    fn level_class(&self, level: Level) -> usize {
        const CLASSES: u32 = 64;
        let (least, most) = self.extremes;
        (u32::from(level.saturating_sub(least)) * CLASSES / (u32::from(most - least) + 1)) as usize
    }
}

impl MaskCoder {
    pub(super) fn new() -> Self {
        Self {
            mixer: Mixer::new(1 << NEIGHBOURS),
            rows: Default::default(),
        }
    }

    pub(super) fn start_plane<'a>(
        &mut self,
        mask: Mask,
        sources: &Sources<'a>,
        place: usize,
    ) -> MaskPlanes<'a> {
        let width = sources.own.layout.planes[place].width;
        self.rows = std::array::from_fn(|_| vec![0; width + 2 * SIDE]);
        let beside = |source| sources.beside(place, Some(source));
        let (bound, hint) = match mask {
            Mask::Empty | Mask::Full => (None, None),
            Mask::SameAs(source) => (beside(source), None),
            Mask::Within => (beside(Source::FirstContext), beside(Source::SecondContext)),
            Mask::Free => (
                None,
                beside(Source::SecondContext).or(beside(Source::FirstContext)),
            ),
        };
        let within = bound.filter(|_| mask == Mask::Within);
        let extremes = within.and_then(|plane| plane.store.plane(plane.place).levels.extremes());
        MaskPlanes {
            mask,
            bound,
            hint,
            extremes: extremes.unwrap_or_default(),
        }
    }

    /// Returns 1 for each valid gate. A decoder's `known` is empty.
    pub(super) fn code_row(
        &mut self,
        coder: &mut Coder,
        planes: &MaskPlanes,
        row: usize,
        gates: usize,
        known: &[Level],
    ) -> &[u8] {
        self.rows.rotate_right(1);
        let [current, above, second_above] = &mut self.rows;
        current.fill(0);
        let bound = planes.bound.map_or(&[][..], |plane| plane.levels(row));
        let hint = planes.hint.map_or(&[][..], |plane| plane.levels(row));
        let is_valid = |levels: &[Level], gate: usize| levels.get(gate).is_some_and(|&it| it != 0);
        match planes.mask {
            Mask::Empty => {}
            Mask::Full => current[SIDE..][..gates].fill(1),
            Mask::SameAs(_) => {
                for (valid, &level) in current[SIDE..][..gates].iter_mut().zip(bound) {
                    *valid = u8::from(level != 0);
                }
            }
            Mask::Within | Mask::Free => {
                // Each holds a bit for each of the last few gates that have come into view.
                let mut before = 0;
                let mut overhead = usize::from(above[SIDE]) << 1 | usize::from(above[SIDE + 1]);
                let mut hinted = usize::from(is_valid(hint, 0));
                for gate in 0..gates {
                    overhead = (overhead << 1 | usize::from(above[gate + 2 * SIDE])) & 0b11111;
                    hinted = (hinted << 1 | usize::from(is_valid(hint, gate + 1))) & 0b111;
                    let mut valid = false;
                    if planes.mask == Mask::Free || is_valid(bound, gate) {
                        let furthest = usize::from(second_above[gate + SIDE]);
                        let context = ((before << 5 | overhead) << 1 | furthest) << 3 | hinted;
                        let level = bound.get(gate).copied().unwrap_or(0);
                        let nearest = (before & 1) << 3 | (overhead >> 1 & 0b111);
                        let contexts = [context, planes.level_class(level) << 4 | nearest];
                        valid = self.mixer.code(coder, is_valid(known, gate), contexts);
                    }
                    current[gate + SIDE] = valid.into();
                    before = (before << 1 | usize::from(valid)) & 0b111;
                }
            }
        }
        &current[SIDE..][..gates]
    }
}
