//! Jauhri et al.'s polygon codings: two delta transforms, each written with variable
//! lengths, with variable lengths and a dictionary, or as one big number.

use num_bigint::BigUint;

use super::point::{FULL_TURN, POLE, Point, bounds};

/// In the GSM 7-bit alphabet without escapes, and safe in a shell without quotes.
pub(super) const ALPHABET: &[u8; 70] =
    b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz+/:=._%@";
pub(super) const RADIX: u32 = ALPHABET.len() as u32;
/// Followed by a number too large for a prefix and one digit, in three digits.
const LONG: u8 = 69;
/// Followed by the number of a dictionary entry.
const LOOK_UP: u8 = 68;

/// Where coordinates are counted from, in hundredths of a degree north and west.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    north: i32,
    west: i32,
}

/// The paper's origin serves the United States. This one serves every place whose
/// longitude is at most half a turn beyond the 180° meridian.
pub(super) const WHOLE_EARTH: Origin = Origin {
    north: -POLE,
    west: -FULL_TURN,
};
const NORTH_SPAN: u32 = 2 * POLE as u32 + 1;
const WEST_SPAN: u32 = 2 * FULL_TURN as u32 + 1;

impl Origin {
    /// North and west of here, as the paper counts.
    fn coordinates(self, point: Point) -> [i32; 2] {
        [point.north - self.north, -point.east - self.west]
    }

    fn point(self, [north, west]: [i32; 2]) -> Point {
        Point {
            north: north + self.north,
            east: -(west + self.west),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Transform {
    /// Each point from the one before.
    Consecutive,
    /// Each point from the corner of the bounding box.
    FromLeast,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Coding {
    Variable,
    Dictionary,
    Bignum,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Scheme {
    transform: Transform,
    coding: Coding,
}

impl Scheme {
    /// An alert names its scheme by its place here.
    pub(super) const ALL: [Self; 6] = [
        Self::new(Transform::Consecutive, Coding::Variable),
        Self::new(Transform::Consecutive, Coding::Dictionary),
        Self::new(Transform::Consecutive, Coding::Bignum),
        Self::new(Transform::FromLeast, Coding::Variable),
        Self::new(Transform::FromLeast, Coding::Dictionary),
        Self::new(Transform::FromLeast, Coding::Bignum),
    ];

    const fn new(transform: Transform, coding: Coding) -> Self {
        Self { transform, coding }
    }

    /// Digits below the base stand for themselves; the next ones are prefixes. As in the paper.
    fn base(self) -> u32 {
        let base = match self.transform {
            Transform::Consecutive => 62,
            Transform::FromLeast => 64,
        };
        if self.coding == Coding::Dictionary {
            base - 1
        } else {
            base
        }
    }

    /// Digits in base 70, or `None` if the outline is out of this scheme's range.
    pub(super) fn encode(self, outline: &[Point], origin: Origin) -> Option<Vec<u8>> {
        let numbers = self.transform.apply(outline, origin)?;
        match self.coding {
            Coding::Variable => write_variable(&numbers, self.base()),
            Coding::Dictionary => Some(abbreviate(&write_variable(&numbers, self.base())?)),
            Coding::Bignum => write_bignum(&numbers),
        }
    }

    pub(super) fn decode(self, digits: &[u8], origin: Origin) -> Option<Vec<Point>> {
        let numbers = match self.coding {
            Coding::Variable => read_variable(digits, self.base())?,
            Coding::Dictionary => read_variable(&expand(digits)?, self.base())?,
            Coding::Bignum => read_bignum(digits)?,
        };
        self.transform.undo(&numbers, origin)
    }
}

impl Transform {
    /// A starting pair of coordinates, and then a pair of numbers for each step or point.
    fn apply(self, outline: &[Point], origin: Origin) -> Option<Vec<u32>> {
        let mut numbers = Vec::new();
        match self {
            Self::Consecutive => {
                numbers.extend(origin.coordinates(*outline.first()?));
                for pair in outline.windows(2) {
                    numbers.push(fold_sign(pair[1].north - pair[0].north));
                    numbers.push(fold_sign(pair[0].east - pair[1].east));
                }
            }
            Self::FromLeast => {
                let (least, most) = bounds(outline)?;
                // The least west is the most east.
                let corner = Point {
                    north: least.north,
                    east: most.east,
                };
                numbers.extend(origin.coordinates(corner));
                for point in outline {
                    numbers.extend([point.north - corner.north, corner.east - point.east]);
                }
            }
        }
        numbers
            .into_iter()
            .map(|number| number.try_into().ok())
            .collect()
    }

    fn undo(self, numbers: &[u32], origin: Origin) -> Option<Vec<Point>> {
        let ([start, pairs @ ..], []) = numbers.as_chunks::<2>() else {
            return None;
        };
        let mut at = origin.point(start.map(u32::cast_signed));
        let mut outline = Vec::new();
        match self {
            Self::Consecutive => {
                outline.push(at);
                for &[north, west] in pairs {
                    at = at.moved(-unfold_sign(west), unfold_sign(north));
                    outline.push(at);
                }
            }
            Self::FromLeast => {
                for &[north, west] in pairs {
                    outline.push(at.moved(-west.cast_signed(), north.cast_signed()));
                }
            }
        }
        Some(outline)
    }
}

/// 0, -1, 1, -2 … become 0, 1, 2, 3 …
fn fold_sign(step: i32) -> i32 {
    if step < 0 { -2 * step - 1 } else { 2 * step }
}

fn unfold_sign(number: u32) -> i32 {
    let size = number.div_ceil(2) as i32;
    if number % 2 == 1 { -size } else { size }
}

fn write_variable(numbers: &[u32], base: u32) -> Option<Vec<u8>> {
    let (&[north, west], steps) = numbers.split_first_chunk()?;
    // The starting coordinates are large, so each is written as two numbers.
    let start = [north / base, north % base, west / base, west % base];
    let mut digits = Vec::new();
    for number in start.iter().chain(steps) {
        let high = number / base;
        let prefix = base - 1 + high;
        if high >= base * base {
            return None;
        } else if prefix >= u32::from(LOOK_UP) {
            digits.extend([LONG, (high / base) as u8, (high % base) as u8]);
        } else if high > 0 {
            digits.push(prefix as u8);
        }
        digits.push((number % base) as u8);
    }
    Some(digits)
}

fn read_variable(digits: &[u8], base: u32) -> Option<Vec<u32>> {
    let mut digits = digits.iter().map(|&digit| u32::from(digit));
    let mut numbers = Vec::new();
    while let Some(first) = digits.next() {
        if first < base {
            numbers.push(first);
            continue;
        }
        let high = if first == u32::from(LONG) {
            digits.next()? * base + digits.next()?
        } else {
            first + 1 - base
        };
        numbers.push(high * base + digits.next()?);
    }
    let (start, steps) = numbers.split_first_chunk::<4>()?;
    let north = start[0] * base + start[1];
    let west = start[2] * base + start[3];
    Some([&[north, west], steps].concat())
}

/// The paper's dictionary holds the 70 commonest triples in a corpus of warnings that it
/// does not print. Small steps are the commonest here, so this one holds triples of them.
fn dictionary_entry(number: u8) -> [u8; 3] {
    /// The first entries are every triple of the digits 0 to 3.
    const IN_BASE_FOUR: u8 = 64;
    const WITH_A_FOUR: [[u8; 3]; 6] = [
        [4, 0, 0],
        [0, 4, 0],
        [0, 0, 4],
        [4, 0, 2],
        [2, 0, 4],
        [0, 4, 2],
    ];
    match number.checked_sub(IN_BASE_FOUR) {
        None => [number / 16, number / 4 % 4, number % 4],
        Some(extra) => WITH_A_FOUR[usize::from(extra) % WITH_A_FOUR.len()],
    }
}

fn abbreviate(mut digits: &[u8]) -> Vec<u8> {
    let mut short = Vec::new();
    while let Some(&first) = digits.first() {
        match (0..RADIX as u8).find(|&number| digits.starts_with(&dictionary_entry(number))) {
            Some(number) => {
                short.extend([LOOK_UP, number]);
                digits = &digits[dictionary_entry(number).len()..];
            }
            None => {
                short.push(first);
                digits = &digits[1..];
            }
        }
    }
    short
}

fn expand(short: &[u8]) -> Option<Vec<u8>> {
    let mut short = short.iter().copied();
    let mut digits = Vec::new();
    while let Some(digit) = short.next() {
        if digit == LOOK_UP {
            digits.extend(dictionary_entry(short.next()?))
        } else {
            digits.push(digit)
        }
    }
    Some(digits)
}

/// The room that each step gets, for each value of the indicator digit.
fn rooms() -> impl Iterator<Item = u32> {
    /// The range of values that a coordinate is given grows by one up to here, and then by a third.
    const LAST_EXACT: u32 = 42;
    let next = |&room: &u32| {
        Some(if room < LAST_EXACT {
            room + 1
        } else {
            room * 4 / 3
        })
    };
    std::iter::successors(Some(2), next).take(RADIX as usize)
}

fn write_bignum(numbers: &[u32]) -> Option<Vec<u8>> {
    let (&[north, west], steps) = numbers.split_first_chunk()?;
    if north >= NORTH_SPAN || west >= WEST_SPAN {
        return None;
    }
    let largest = steps.iter().copied().max().unwrap_or(0);
    let (indicator, room) = rooms().enumerate().find(|&(_, room)| largest < room)?;
    // The leading one keeps steps of zero from vanishing.
    let mut packed = BigUint::from(1u8);
    for &step in steps {
        packed = packed * room + step;
    }
    packed = packed * NORTH_SPAN + north;
    packed = packed * WEST_SPAN + west;
    let mut digits = vec![indicator as u8];
    digits.extend(packed.to_radix_be(RADIX));
    Some(digits)
}

fn read_bignum(digits: &[u8]) -> Option<Vec<u32>> {
    let (&indicator, digits) = digits.split_first()?;
    let room = rooms().nth(indicator.into())?;
    let mut packed = BigUint::from_radix_be(digits, RADIX)?;
    let take = |packed: &mut BigUint, room: u32| {
        let part = u32::try_from(&*packed % room).ok();
        *packed /= room;
        part
    };
    let west = take(&mut packed, WEST_SPAN)?;
    let north = take(&mut packed, NORTH_SPAN)?;
    let mut numbers = Vec::new();
    while packed.bits() > 1 {
        numbers.push(take(&mut packed, room)?);
    }
    numbers.extend([west, north]);
    numbers.reverse();
    Some(numbers)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn the_papers_strings_are_reproduced() {
        let origin = Origin {
            north: 1600,
            west: 6000,
        };
        let outline = [(3097, -9228), (3089, -9204), (3061, -9222), (3065, -9234)]
            .map(|(north, east)| Point { north, east });
        for (transform, expected) in [
            (Transform::FromLeast, "Mro4aOS00I4U"),
            (Transform::Consecutive, "O9q4Flta8O"),
        ] {
            let scheme = Scheme::new(transform, Coding::Variable);
            let digits = scheme.encode(&outline, origin).unwrap();
            assert_eq!(
                digits
                    .iter()
                    .map(|&digit| char::from(ALPHABET[usize::from(digit)]))
                    .collect::<String>(),
                expected
            );
            assert_eq!(scheme.decode(&digits, origin).unwrap(), outline);
        }
    }

    #[test]
    fn the_dictionary_shortens_small_steps() {
        let outline = [(0, 0), (0, 1), (1, 1), (1, 0)].map(|(north, east)| Point { north, east });
        let length = |coding| {
            Scheme::new(Transform::Consecutive, coding)
                .encode(&outline, WHOLE_EARTH)
                .unwrap()
                .len()
        };
        assert!(length(Coding::Dictionary) < length(Coding::Variable));
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(512))]

        #[test]
        fn every_scheme_is_exact_anywhere_on_earth(
            east in -18_000..18_000i32,
            north in -9000..=9000i32,
            reach in prop::sample::select(vec![2, 40, 700, 9000]),
            offsets in prop::collection::vec((0..9000i32, 0..9000i32), 3..13),
        ) {
            let corner = |&(x, y): &(i32, i32)| Point {
                east: east + x % reach,
                north: (north + y % reach).min(POLE),
            };
            let outline: Vec<Point> = offsets.iter().map(corner).collect();
            for scheme in Scheme::ALL {
                let digits = scheme.encode(&outline, WHOLE_EARTH).unwrap();
                prop_assert_eq!(scheme.decode(&digits, WHOLE_EARTH).unwrap(), outline.clone());
            }
        }
    }
}
