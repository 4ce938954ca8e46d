//! An alert as one word of a text message: a header, the outline, and a check.

use std::fmt;
use std::str::FromStr;

use jiff::Timestamp;

use super::point::{FULL_TURN, HALF_TURN, POLE, Point};
use super::polygon_coding::{ALPHABET, RADIX, Scheme, WHOLE_EARTH};
use super::storms::{Alert, AlertError};

const LONGEST: usize = 90;
const HEADER_DIGITS: usize = 7;
/// The header holds the scheme, 32 bits of seconds since 1970, and 8 bits of peak.
const SECONDS_SHIFT: u32 = 8;
const SCHEME_SHIFT: u32 = 40;
/// The header's peak counts half decibels up from this.
const LEAST_DBZ: f32 = -20.0;

pub const CHECK_DIGITS: usize = 3;
/// The largest prime that fits the check's digits. It catches every single wrong
/// character and every swap of neighbours, and misses other errors once in this many.
const CHECK_PRIME: u64 = 342_989;
/// A multiplier other than the radix keeps an error in the text from cancelling one in the check.
const CHECK_MULTIPLIER: u64 = 7919;

fn digits_of<const N: usize>(mut number: u64) -> [u8; N] {
    let mut digits = [0; N];
    for digit in digits.iter_mut().rev() {
        *digit = (number % u64::from(RADIX)) as u8;
        number /= u64::from(RADIX);
    }
    digits
}

fn check(digits: &[u8]) -> [u8; CHECK_DIGITS] {
    let mut sum = 1;
    for &digit in digits {
        sum = (sum + u64::from(digit)) * CHECK_MULTIPLIER % CHECK_PRIME;
    }
    digits_of(sum)
}

/// The digits' characters, followed by their check's.
fn spell(mut digits: Vec<u8>) -> String {
    digits.extend(check(&digits));
    digits
        .iter()
        .map(|&digit| char::from(ALPHABET[usize::from(digit)]))
        .collect()
}

/// The text's alert characters, followed by their check.
#[cfg(feature = "unstable")]
pub fn with_check(text: &str) -> String {
    spell(text.chars().flat_map(digit).collect())
}

fn digit(character: char) -> Result<u8, AlertError> {
    match ALPHABET
        .iter()
        .position(|&known| char::from(known) == character)
    {
        Some(place) => Ok(place as u8),
        None => Err(AlertError::BadCharacter(character)),
    }
}

impl fmt::Display for Alert {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let codings = (0u64..).zip(Scheme::ALL).filter_map(|(number, scheme)| {
            Some((number, scheme.encode(&self.outline, WHOLE_EARTH)?))
        });
        let (scheme, outline) = codings
            .min_by_key(|(_, digits)| digits.len())
            .unwrap_or_default();
        // Zero stands for a time that is unknown or out of range.
        let seconds = u32::try_from(self.time.map_or(0, Timestamp::as_second)).unwrap_or(0);
        let peak = ((self.peak_dbz - LEAST_DBZ) * 2.0) as u8;
        let header = scheme << SCHEME_SHIFT | u64::from(seconds) << SECONDS_SHIFT | u64::from(peak);
        let mut digits = digits_of::<HEADER_DIGITS>(header).to_vec();
        digits.extend(outline);
        f.write_str(&spell(digits))
    }
}

impl FromStr for Alert {
    type Err = AlertError;

    fn from_str(text: &str) -> Result<Self, AlertError> {
        let characters = text.trim().chars().take(LONGEST + 1);
        let digits = characters.map(digit).collect::<Result<Vec<u8>, _>>()?;
        decode(&digits).ok_or(AlertError::Mistyped)
    }
}

fn decode(digits: &[u8]) -> Option<Alert> {
    let (body, given) = digits.split_last_chunk::<CHECK_DIGITS>()?;
    if digits.len() > LONGEST || check(body) != *given {
        return None;
    }
    let (header, outline) = body.split_first_chunk::<HEADER_DIGITS>()?;
    let header = header.iter().fold(0, |number, &digit| {
        number * u64::from(RADIX) + u64::from(digit)
    });
    let scheme = Scheme::ALL.get((header >> SCHEME_SHIFT) as usize)?;
    let outline = scheme.decode(outline, WHOLE_EARTH)?;
    let is_on_earth =
        |point: &Point| point.north.abs() <= POLE && point.east.abs() <= FULL_TURN + HALF_TURN;
    if outline.len() < 3 || !outline.iter().all(is_on_earth) {
        return None;
    }
    let time = match (header >> SECONDS_SHIFT) as u32 {
        0 => None,
        seconds => Timestamp::from_second(seconds.into()).ok(),
    };
    Some(Alert {
        time,
        peak_dbz: LEAST_DBZ + f32::from(header as u8) / 2.0,
        outline,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn alert() -> Alert {
        let corners = [
            (17_990, -1520),
            (18_012, -1518),
            (18_020, -1490),
            (17_995, -1485),
        ];
        Alert {
            time: Some("2026-02-03T04:05:06Z".parse().unwrap()),
            peak_dbz: 57.5,
            outline: corners.map(|(east, north)| Point { east, north }).to_vec(),
        }
    }

    #[test]
    fn an_alert_comes_back_from_its_text() {
        assert_eq!(alert().to_string().parse(), Ok(alert()));
    }

    #[test]
    fn every_wrong_missing_or_swapped_character_is_caught() {
        let text = alert().to_string().into_bytes();
        let assert_caught = |mistake: &dyn Fn(&mut Vec<u8>)| {
            let mut typed = text.clone();
            mistake(&mut typed);
            if typed != text {
                let typed = String::from_utf8(typed).unwrap();
                assert_eq!(typed.parse::<Alert>(), Err(AlertError::Mistyped), "{typed}");
            }
        };
        for place in 0..text.len() {
            for &wrong in ALPHABET {
                assert_caught(&|typed| typed[place] = wrong);
            }
            assert_caught(&|typed| drop(typed.drain(place..=place)));
            assert_caught(&|typed| typed.swap(place, place.saturating_sub(1)));
        }
    }
}
