//! Jauhri et al.'s polygon codings: two delta transforms, each written with variable
//! lengths, with variable lengths and a dictionary, or as one big number.

use num_bigint::BigUint;

use super::Point;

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
    north: -9000,
    west: -36_000,
};
const NORTH_SPAN: u32 = 18_001;
const WEST_SPAN: u32 = 72_001;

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
pub(super) struct Scheme(pub Transform, pub Coding);

impl Scheme {
    pub(super) const ALL: [Self; 6] = [
        Self(Transform::Consecutive, Coding::Variable),
        Self(Transform::Consecutive, Coding::Dictionary),
        Self(Transform::Consecutive, Coding::Bignum),
        Self(Transform::FromLeast, Coding::Variable),
        Self(Transform::FromLeast, Coding::Dictionary),
        Self(Transform::FromLeast, Coding::Bignum),
    ];

    /// Digits below the base stand for themselves; the next ones are prefixes.
    fn base(self) -> u32 {
        (if self.0 == Transform::Consecutive {
            62
        } else {
            64
        }) - u32::from(self.1 == Coding::Dictionary)
    }

    /// Digits in base 70, or `None` if the outline is out of this scheme's range.
    pub(super) fn encode(self, outline: &[Point], origin: Origin) -> Option<Vec<u8>> {
        let numbers = self.0.apply(outline, origin)?;
        match self.1 {
            Coding::Variable => write_variable(&numbers, self.base()),
            Coding::Dictionary => {
                write_variable(&numbers, self.base()).map(|digits| abbreviate(&digits))
            }
            Coding::Bignum => write_bignum(&numbers),
        }
    }

    pub(super) fn decode(self, digits: &[u8], origin: Origin) -> Option<Vec<Point>> {
        let numbers = match self.1 {
            Coding::Variable => read_variable(digits, self.base()),
            Coding::Dictionary => read_variable(&expand(digits)?, self.base()),
            Coding::Bignum => read_bignum(digits),
        };
        self.0.undo(&numbers?, origin)
    }
}

impl Transform {
    fn apply(self, outline: &[Point], origin: Origin) -> Option<Vec<u32>> {
        let points: Vec<[i32; 2]> = outline
            .iter()
            .map(|point| [point.north - origin.north, -point.east - origin.west])
            .collect();
        let numbers: Vec<i32> = match self {
            Self::Consecutive => {
                let steps = points
                    .windows(2)
                    .flat_map(|pair| [0, 1].map(|axis| pair[1][axis] - pair[0][axis]));
                points
                    .first()?
                    .iter()
                    .copied()
                    .chain(steps.map(|step| if step < 0 { -2 * step - 1 } else { 2 * step }))
                    .collect()
            }
            Self::FromLeast => {
                let least = [
                    points.iter().map(|point| point[0]).min()?,
                    points.iter().map(|point| point[1]).min()?,
                ];
                least
                    .into_iter()
                    .chain(
                        points
                            .iter()
                            .flat_map(|point| [point[0] - least[0], point[1] - least[1]]),
                    )
                    .collect()
            }
        };
        numbers
            .into_iter()
            .map(|number| number.try_into().ok())
            .collect()
    }

    fn undo(self, numbers: &[u32], origin: Origin) -> Option<Vec<Point>> {
        let ([start, rest @ ..], []) = numbers.as_chunks::<2>() else {
            return None;
        };
        let mut at = start.map(u32::cast_signed);
        let points: Vec<[i32; 2]> = match self {
            Self::Consecutive => {
                let step = |number: u32| {
                    if number % 2 == 1 {
                        -(number.div_ceil(2) as i32)
                    } else {
                        (number / 2) as i32
                    }
                };
                let first = at;
                let moved = rest.iter().map(|pair| {
                    at = [at[0] + step(pair[0]), at[1] + step(pair[1])];
                    at
                });
                std::iter::once(first).chain(moved).collect()
            }
            Self::FromLeast => rest
                .iter()
                .map(|pair| [at[0] + pair[0] as i32, at[1] + pair[1] as i32])
                .collect(),
        };
        Some(
            points
                .into_iter()
                .map(|[north, west]| Point {
                    north: north + origin.north,
                    east: -(west + origin.west),
                })
                .collect(),
        )
    }
}

fn write_variable(numbers: &[u32], base: u32) -> Option<Vec<u8>> {
    let (start, steps) = numbers.split_at_checked(2)?;
    let mut digits = Vec::new();
    for number in start
        .iter()
        .flat_map(|number| [number / base, number % base])
        .chain(steps.iter().copied())
    {
        let (high, low) = (number / base, number % base);
        match high {
            0 => {}
            _ if base - 1 + high < LOOK_UP.into() => digits.push((base - 1 + high) as u8),
            _ if high < base * base => {
                digits.extend([LONG, (high / base) as u8, (high % base) as u8])
            }
            _ => return None,
        }
        digits.push(low as u8);
    }
    Some(digits)
}

fn read_variable(digits: &[u8], base: u32) -> Option<Vec<u32>> {
    let (mut digits, mut numbers) = (digits.iter().map(|&digit| u32::from(digit)), Vec::new());
    while let Some(first) = digits.next() {
        numbers.push(match first {
            _ if first < base => first,
            _ if first == u32::from(LONG) => {
                (digits.next()? * base + digits.next()?) * base + digits.next()?
            }
            _ => (first + 1 - base) * base + digits.next()?,
        });
    }
    let (start, steps) = numbers.split_at_checked(4)?;
    Some(
        [
            &[start[0] * base + start[1], start[2] * base + start[3]],
            steps,
        ]
        .concat(),
    )
}

/// The paper's dictionary holds the 70 commonest triples in a corpus of warnings that it
/// does not print. Small steps are the commonest here, so this one holds triples of them.
fn dictionary_entry(number: u8) -> [u8; 3] {
    const WITH_A_FOUR: [[u8; 3]; 6] = [
        [4, 0, 0],
        [0, 4, 0],
        [0, 0, 4],
        [4, 0, 2],
        [2, 0, 4],
        [0, 4, 2],
    ];
    usize::from(number)
        .checked_sub(64)
        .map_or([number / 16, number / 4 % 4, number % 4], |extra| {
            WITH_A_FOUR[extra % 6]
        })
}

fn abbreviate(mut digits: &[u8]) -> Vec<u8> {
    let mut short = Vec::new();
    while let Some(&first) = digits.first() {
        let entry = (0..RADIX as u8).find(|&number| digits.starts_with(&dictionary_entry(number)));
        short.extend(entry.map_or(vec![first], |number| vec![LOOK_UP, number]));
        digits = &digits[if entry.is_some() { 3 } else { 1 }..];
    }
    short
}

fn expand(short: &[u8]) -> Option<Vec<u8>> {
    let (mut short, mut digits) = (short.iter().copied(), Vec::new());
    while let Some(digit) = short.next() {
        if digit == LOOK_UP {
            digits.extend(dictionary_entry(short.next()?))
        } else {
            digits.push(digit)
        }
    }
    Some(digits)
}

/// The room that each step gets, for each value of the indicator digit: exact while small, then growing by a third.
fn rooms() -> impl Iterator<Item = u32> {
    std::iter::successors(Some(2), |&room| {
        Some(if room < 42 { room + 1 } else { room * 4 / 3 })
    })
    .take(RADIX as usize)
}

fn write_bignum(numbers: &[u32]) -> Option<Vec<u8>> {
    let (&[north, west], steps) = numbers
        .split_first_chunk()
        .filter(|(start, _)| start[0] < NORTH_SPAN && start[1] < WEST_SPAN)?;
    let (indicator, room) = rooms()
        .enumerate()
        .find(|&(_, room)| steps.iter().all(|&step| step < room))?;
    // The leading one keeps steps of zero from vanishing.
    let packed = steps
        .iter()
        .fold(BigUint::from(1u8), |packed, &step| packed * room + step);
    Some(
        [
            vec![indicator as u8],
            ((packed * NORTH_SPAN + north) * WEST_SPAN + west).to_radix_be(RADIX),
        ]
        .concat(),
    )
}

fn read_bignum(digits: &[u8]) -> Option<Vec<u32>> {
    let (&indicator, digits) = digits.split_first()?;
    let (room, mut packed) = (
        rooms().nth(indicator.into())?,
        BigUint::from_radix_be(digits, RADIX)?,
    );
    let take = |packed: &mut BigUint, room: u32| {
        let part = u32::try_from(&*packed % room).ok();
        *packed /= room;
        part
    };
    let (west, north) = (
        take(&mut packed, WEST_SPAN)?,
        take(&mut packed, NORTH_SPAN)?,
    );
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
            let scheme = Scheme(transform, Coding::Variable);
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
            Scheme(Transform::Consecutive, coding)
                .encode(&outline, WHOLE_EARTH)
                .unwrap()
                .len()
        };
        assert!(length(Coding::Dictionary) < length(Coding::Variable));
    }

    proptest! {
        #![proptest_config(crate::seeded(512))]

        #[test]
        fn every_scheme_is_exact_anywhere_on_earth(
            east in -18_000..18_000i32,
            north in -9000..=9000i32,
            reach in prop::sample::select(vec![2, 40, 700, 9000]),
            offsets in prop::collection::vec((0..9000i32, 0..9000i32), 3..13),
        ) {
            let outline: Vec<Point> = offsets.iter().map(|(x, y)| Point { east: east + x % reach, north: (north + y % reach).min(9000) }).collect();
            for scheme in Scheme::ALL {
                let digits = scheme.encode(&outline, WHOLE_EARTH).unwrap();
                prop_assert_eq!(scheme.decode(&digits, WHOLE_EARTH).unwrap(), outline.clone());
            }
        }
    }
}
