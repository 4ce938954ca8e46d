//! A record's time, and the zone that it is in.

use jiff::Timestamp;

use super::record::{Record, word};
use crate::formats::date::midnight;
use crate::scan::Defect;

pub(super) fn time(record: Record) -> Result<Timestamp, Defect> {
    let zone = record.text(word::TIME_ZONE);
    let Some(hours_east) = hours_east(zone) else {
        return Err(Defect::TimeZone(
            zone.trim_ascii().escape_ascii().to_string(),
        ));
    };
    let seconds = clock_seconds(record).ok_or(Defect::NoTime)? - 3600 * hours_east;
    Timestamp::from_second(seconds).map_err(|_| Defect::NoTime)
}

/// The seconds since 1970 that the words would mean in UTC.
fn clock_seconds(record: Record) -> Option<i64> {
    let [year, month, day, hour, minute, second] =
        std::array::from_fn(|offset| record.word(word::YEAR + offset));
    // Writers give two digits, or years since 1900, or the year in full.
    let year = match year {
        0..70 => year + 2000,
        70..200 => year + 1900,
        _ => year,
    };
    let is_credible =
        (0..=24).contains(&hour) && (0..=60).contains(&minute) && (0..=60).contains(&second);
    if !is_credible {
        return None;
    }
    let seconds = 3600 * i64::from(hour) + 60 * i64::from(minute) + i64::from(second);
    Some(midnight(year, month, day)? + seconds)
}

/// The word holds the first two letters of the zone's abbreviation, such as `CS` for Central
/// Standard Time. `None` for letters that name no one zone, such as `LT` for local time.
fn hours_east(zone: [u8; 2]) -> Option<i64> {
    match &zone.map(|letter| letter.to_ascii_uppercase()) {
        // A writer that swaps every word's bytes but the tag's leaves `TU`.
        b"UT" | b"TU" | b"UC" | b"GM" | b"ZU" | [b'Z', b' ' | 0] | b" Z" => Some(0),
        b"ED" => Some(-4),
        b"ES" | b"CD" => Some(-5),
        b"CS" | b"MD" => Some(-6),
        b"MS" | b"PD" => Some(-7),
        b"PS" => Some(-8),
        b"HS" => Some(-10),
        b"JS" | b"KS" => Some(9),
        [b'+', digit @ b'0'..=b'9'] => Some((digit - b'0').into()),
        [b'-', digit @ b'0'..=b'9'] => Some(-i64::from(digit - b'0')),
        [b'A'..=b'Z', b'A'..=b'Z' | b' '] => None,
        // The word was never set, and radars keep UTC unless they say otherwise.
        _ => Some(0),
    }
}
