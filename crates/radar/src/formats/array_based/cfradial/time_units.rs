//! The units of time that the CF conventions allow, such as `hours since 2024-6-15 21:00 +9`.

use crate::formats::date::midnight;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct TimeUnits {
    /// In seconds since 1970.
    epoch: f64,
    seconds_a_unit: f64,
}

impl TimeUnits {
    /// `reference` is the file's own statement of its start, for units that refer to it in words.
    pub(super) fn parse(units: &str, calendar: &str, reference: &str) -> Option<Self> {
        let units = units.trim().to_lowercase();
        let (unit, rest) = units
            .split_once(char::is_whitespace)
            .unwrap_or((&units, ""));
        let mut epoch_text = rest.trim_start();
        for word in ["since", "after", "from", "ref", "@"] {
            epoch_text = epoch_text.strip_prefix(word).unwrap_or(epoch_text);
        }
        let reference = reference.to_lowercase();
        if !epoch_text.contains(|letter: char| letter.is_ascii_digit()) {
            epoch_text = &reference;
        }
        Some(Self {
            epoch: instant(epoch_text.trim(), calendar)?,
            seconds_a_unit: seconds_in(unit)?,
        })
    }

    pub(super) fn seconds_since_1970(self, count: f64) -> f64 {
        self.epoch + count * self.seconds_a_unit
    }
}

/// CF warns against months and years, which have no one length.
fn seconds_in(unit: &str) -> Option<f64> {
    match unit {
        "s" => return Some(1.0),
        "ms" => return Some(1e-3),
        "us" | "µs" => return Some(1e-6),
        "ns" => return Some(1e-9),
        _ => {}
    }
    match unit.strip_suffix('s').unwrap_or(unit) {
        "nanosecond" | "nanosec" | "nsec" => Some(1e-9),
        "microsecond" | "microsec" | "usec" => Some(1e-6),
        "millisecond" | "millisec" | "msec" => Some(1e-3),
        "second" | "sec" => Some(1.0),
        "minute" | "min" => Some(60.0),
        "hour" | "hr" | "h" => Some(3600.0),
        "day" | "d" => Some(86_400.0),
        "week" => Some(7.0 * 86_400.0),
        _ => None,
    }
}

/// In seconds since 1970, from a date in small letters, which a time and a zone may follow.
fn instant(text: &str, calendar: &str) -> Option<f64> {
    let (date, rest) = split_number(text, &['-', '/']);
    let rest = rest.trim_start_matches([' ', 't', '_']);
    let (clock, zone) = split_number(rest, &[':', '.']);
    Some(day_start(date, calendar)? + clock_seconds(clock)? - zone_seconds(zone.trim())?)
}

/// Splits where something other than a digit or one of `separators` comes.
fn split_number<'a>(text: &'a str, separators: &[char]) -> (&'a str, &'a str) {
    let end = text.find(|letter: char| !letter.is_ascii_digit() && !separators.contains(&letter));
    text.split_at(end.unwrap_or(text.len()))
}

fn day_start(date: &str, calendar: &str) -> Option<f64> {
    let parts: Vec<&str> = date.split(['-', '/']).collect();
    let [year, month, day] = match parts[..] {
        [digits] if digits.len() == 8 => [&digits[..4], &digits[4..6], &digits[6..]],
        [year] => [year, "1", "1"],
        [year, month] => [year, month, "1"],
        [year, month, day] => [year, month, day],
        _ => return None,
    };
    let [year, month, day] = [year.parse().ok()?, month.parse().ok()?, day.parse().ok()?];
    let mut seconds = midnight(year, month, day)?;
    let is_julian = match calendar {
        "" | "standard" | "gregorian" => (year, month, day) < (1582, 10, 15),
        "proleptic_gregorian" => false,
        _ => return None,
    };
    if is_julian {
        // The Julian calendar has a leap day in every century's last year.
        let leap_year = i64::from(if month <= 2 { year - 1 } else { year });
        seconds += 86_400 * (leap_year / 100 - leap_year / 400 - 2);
    }
    Some(seconds as f64)
}

/// From `H:M:S` or `HHMMSS`, whose later parts may be absent.
fn clock_seconds(clock: &str) -> Option<f64> {
    if !split_number(clock, &[':', '.']).1.is_empty() {
        return None;
    }
    let whole_digits = clock.find(['.', ':']).unwrap_or(clock.len());
    let parts: Vec<&str> = match whole_digits {
        0 if clock.is_empty() => Vec::new(),
        1 | 2 => clock.split(':').collect(),
        3 | 4 => vec![&clock[..whole_digits - 2], &clock[whole_digits - 2..]],
        6 => vec![&clock[..2], &clock[2..4], &clock[4..]],
        _ => return None,
    };
    if parts.len() > 3 {
        return None;
    }
    let mut seconds = 0.0;
    for (part, unit) in parts.into_iter().zip([3600.0, 60.0, 1.0]) {
        seconds += unit * part.parse::<f64>().ok()?;
    }
    Some(seconds)
}

/// How far the zone is ahead of UTC.
fn zone_seconds(zone: &str) -> Option<f64> {
    let mut offset = zone;
    for name in ["utc", "gmt", "ut", "z"] {
        offset = offset.strip_prefix(name).unwrap_or(offset).trim_start();
    }
    match offset.strip_prefix('-') {
        Some(behind) => Some(-clock_seconds(behind.trim_start())?),
        None => clock_seconds(offset.trim_start_matches(['+', ' '])),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NOON: f64 = 1_718_452_800.0;

    fn time(count: f64, units: &str) -> Option<f64> {
        let units = TimeUnits::parse(units, "", "2024-06-15T12:00:00Z")?;
        Some(units.seconds_since_1970(count))
    }

    #[test]
    fn every_spelling_of_one_instant_gives_that_instant() {
        for (count, units) in [
            (0.0, "seconds since 2024-06-15T12:00:00Z"),
            (43_200.0, "seconds since 2024-06-15"),
            (0.0, "seconds since 2024-6-15 12:0:0 0:00"),
            (0.0, " Seconds  Since 2024-06-15 12:00 UTC"),
            (0.0, "s since 20240615T120000Z"),
            (0.5, "sec since 2024-06-15 11:59:59.5"),
            (0.0, "seconds since 2024-06-15T21:00:00+09:00"),
            (0.0, "seconds since 2024-06-15 17:30:00 +0530"),
            (0.0, "seconds since 2024-06-15 06:00:00 -6"),
            (0.0, "seconds since 2024-06-15T08:30:00-3:30"),
            (0.0, "seconds since 2024-06-15 21:00:00 UTC+9"),
            (21.0, "hours since 2024-06-15 +09:00"),
            (2000.0, "milliseconds since 2024-06-15T11:59:58"),
            (1e6, "us since 2024-06-15T11:59:59"),
            (1e9 * NOON, "nanoseconds since 1970-01-01"),
            (90.0, "minutes since 2024-06-15 10:30"),
            (14.5, "days since 2024-06"),
            (739_053.5, "days since 0001-01-01"),
            (0.0, "seconds since time_reference"),
            (0.0, "seconds"),
        ] {
            assert_eq!(time(count, units), Some(NOON), "{units}");
        }
    }

    #[test]
    fn what_is_ambiguous_is_not_guessed() {
        for units in [
            "months since 2024-01-01",
            "seconds since 2024-06-15 12:00:00 CST",
            "seconds since 2024-06-15 12:00:00 −6",
            "seconds since 2024-13-15",
            "seconds since 15.06.2024",
            "",
        ] {
            assert_eq!(time(0.0, units), None, "{units}");
        }
        assert_eq!(
            TimeUnits::parse("days since 2024-01-01", "360_day", ""),
            None
        );
    }
}
