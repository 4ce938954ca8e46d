//! An alert as one word of a text message: a header, the outline, and a check.

use std::fmt::{self, Write};
use std::str::FromStr;

use super::polygon::{ALPHABET, RADIX, Scheme, WHOLE_EARTH};
use super::{Alert, AlertError};

const LONGEST: usize = 90;
const HEADER_DIGITS: usize = 7;
const CHECK_DIGITS: usize = 3;
/// The largest prime that fits the check's digits. It catches every single wrong
/// character and every swap of neighbours, and misses other errors once in this many.
const CHECK_PRIME: u64 = 342_989;
/// The header's peak counts half decibels up from this.
const LEAST_DBZ: f32 = -20.0;

fn digits_of(number: u64, count: usize) -> impl Iterator<Item = u8> {
    (0..count as u32)
        .rev()
        .map(move |place| (number / u64::from(RADIX).pow(place) % u64::from(RADIX)) as u8)
}

fn check(digits: &[u8]) -> impl Iterator<Item = u8> + use<> {
    // A multiplier other than the radix keeps an error in the text from cancelling one in the check.
    digits_of(
        digits.iter().fold(1, |sum, &digit| {
            (sum + u64::from(digit)) * 7919 % CHECK_PRIME
        }),
        CHECK_DIGITS,
    )
}

/// The text's alert characters, followed by their check.
#[cfg(feature = "unstable")]
pub(crate) fn with_check(text: &str) -> String {
    let digits: Vec<u8> = text
        .chars()
        .filter_map(|character| digit(character).ok())
        .collect();
    digits
        .iter()
        .copied()
        .chain(check(&digits))
        .map(|digit| char::from(ALPHABET[usize::from(digit)]))
        .collect()
}

fn digit(character: char) -> Result<u8, AlertError> {
    let place = ALPHABET
        .iter()
        .position(|&known| char::from(known) == character);
    place
        .map(|place| place as u8)
        .ok_or(AlertError::BadCharacter(character))
}

impl fmt::Display for Alert {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let codings = Scheme::ALL
            .iter()
            .zip(0u64..)
            .filter_map(|(scheme, number)| {
                Some((number, scheme.encode(&self.outline, WHOLE_EARTH)?))
            });
        let (scheme, outline) = codings
            .min_by_key(|(_, digits)| digits.len())
            .unwrap_or_default();
        let seconds = self
            .time
            .and_then(|time| u32::try_from(time.as_second()).ok())
            .unwrap_or(0);
        let peak = ((self.peak_dbz - LEAST_DBZ) * 2.0) as u8;
        let header = scheme << 40 | u64::from(seconds) << 8 | u64::from(peak);
        let digits: Vec<u8> = digits_of(header, HEADER_DIGITS).chain(outline).collect();
        digits
            .iter()
            .copied()
            .chain(check(&digits))
            .try_for_each(|digit| f.write_char(ALPHABET[usize::from(digit)].into()))
    }
}

impl FromStr for Alert {
    type Err = AlertError;

    fn from_str(text: &str) -> Result<Self, AlertError> {
        let digits = text
            .trim()
            .chars()
            .take(LONGEST + 1)
            .map(digit)
            .collect::<Result<Vec<u8>, _>>()?;
        decode(&digits).ok_or(AlertError::Mistyped)
    }
}

fn decode(digits: &[u8]) -> Option<Alert> {
    let (body, given) = digits
        .split_last_chunk::<CHECK_DIGITS>()
        .filter(|_| digits.len() <= LONGEST)?;
    let (header, outline) = body
        .split_first_chunk::<HEADER_DIGITS>()
        .filter(|_| check(body).eq(*given))?;
    let header = header.iter().fold(0, |number, &digit| {
        number * u64::from(RADIX) + u64::from(digit)
    });
    let outline = Scheme::ALL
        .get((header >> 40) as usize)?
        .decode(outline, WHOLE_EARTH)?;
    let is_on_earth = outline
        .iter()
        .all(|point| point.north.abs() <= 9000 && point.east.abs() <= 54_000);
    let seconds = i64::from((header >> 8) as u32);
    (outline.len() >= 3 && is_on_earth).then(|| Alert {
        time: jiff::Timestamp::from_second(seconds)
            .ok()
            .filter(|_| seconds != 0),
        peak_dbz: LEAST_DBZ + f32::from(header as u8) / 2.0,
        outline,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::alert::Point;

    fn alert() -> Alert {
        let outline = [
            (17_990, -1520),
            (18_012, -1518),
            (18_020, -1490),
            (17_995, -1485),
        ]
        .map(|(east, north)| Point { east, north });
        Alert {
            time: "2026-02-03T04:05:06Z".parse().ok(),
            peak_dbz: 57.5,
            outline: outline.to_vec(),
        }
    }

    #[test]
    fn an_alert_comes_back_from_its_text() {
        assert_eq!(alert().to_string().parse(), Ok(alert()));
    }

    #[test]
    fn every_wrong_missing_or_swapped_character_is_caught() {
        let text = alert().to_string().into_bytes();
        let is_caught = |typed: Vec<u8>| {
            typed == text || String::from_utf8(typed).unwrap().parse::<Alert>().is_err()
        };
        for place in 0..text.len() {
            assert!(
                ALPHABET.iter().all(|&wrong| is_caught(
                    [&text[..place], &[wrong], &text[place + 1..]].concat()
                ))
            );
            assert!(is_caught([&text[..place], &text[place + 1..]].concat()));
            let mut swapped = text.clone();
            swapped.swap(place, place.saturating_sub(1));
            assert!(is_caught(swapped));
        }
    }
}
