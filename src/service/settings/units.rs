//! Sizes, rates and durations as people write them.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use jiff::fmt::friendly::{Designator, Spacing, SpanPrinter};
use jiff::{RoundMode, SpanRound, Unit};
use serde::de::{Error, Visitor};
use serde::{Deserialize, Deserializer};

pub(crate) const DAY_SECONDS: u64 = 86_400;

/// Bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Size(pub u64);

/// Bytes a second.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Rate(pub f64);

/// A duration that is more than zero and no more than ten years.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Span(pub Duration);

/// A default for a setting.
pub(crate) fn seconds<const N: u64>() -> Span {
    Span(Duration::from_secs(N))
}

/// A default for a setting.
pub(crate) fn bytes<const N: u64>() -> Size {
    Size(N)
}

/// In bytes a second. Below this even the heartbeats would not fit.
const SLOWEST_RATE: f64 = 10.0;
const TEN_YEARS: Duration = Duration::from_secs(3653 * 86_400);

/// The number at the start of `text`, and the unit after it.
fn split<'a>(text: &'a str, example: &str) -> Result<(f64, &'a str), String> {
    let text = text.trim();
    let unit =
        text.trim_start_matches(|character: char| character.is_ascii_digit() || character == '.');
    let number = text[..text.len() - unit.len()].parse::<f64>();
    let unit = unit.trim();
    let fix = format!("write it like \"{example}\"");
    match number {
        _ if unit.starts_with(',') => Err(format!(
            "{text:?} has a comma, which could mean two things; {fix}, with a point for decimals"
        )),
        Ok(_) if unit.is_empty() => Err(format!("{text:?} has no unit; {fix}")),
        Ok(number) if number > 0.0 => Ok((number, unit)),
        _ => Err(format!(
            "{text:?} does not start with a number above zero; {fix}"
        )),
    }
}

impl FromStr for Size {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (number, unit) = split(text, "500 MB")?;
        match format!("{number} {unit}").parse() {
            Ok(bytesize::ByteSize(bytes @ 1..)) => Ok(Self(bytes)),
            _ => Err(format!(
                "{text:?} is not a size; \
                 write it like \"500 MB\", in B, kB, MB, GB, KiB, MiB or GiB"
            )),
        }
    }
}

impl fmt::Display for Rate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} kbit/s", self.0 * 8.0 / 1000.0)
    }
}

impl FromStr for Rate {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (number, unit) = split(text, "64 kbit/s")?;
        let (factor, rest) = match unit.split_at_checked(1) {
            Some(("k" | "K", rest)) => (1e3, rest),
            Some(("M" | "m", rest)) => (1e6, rest),
            Some(("G" | "g", rest)) => (1e9, rest),
            _ => (1.0, unit),
        };
        let bytes = match rest {
            "bit/s" | "Bit/s" | "bits/s" | "bps" | "b/s" => number * factor / 8.0,
            "B/s" => number * factor,
            _ => {
                return Err(format!(
                    "{text:?} is not a rate; \
                     write it like \"64 kbit/s\", in bit/s, kbit/s, Mbit/s, kB/s or MB/s"
                ));
            }
        };
        if bytes >= SLOWEST_RATE {
            Ok(Self(bytes))
        } else {
            Err(format!(
                "{text:?} is too slow to carry anything; \
                 write at least \"80 bit/s\", or use `uflink pause`"
            ))
        }
    }
}

impl FromStr for Span {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        split(text, "30 s")?;
        let without_spaces: String = text.split_whitespace().collect();
        match humantime::parse_duration(&without_spaces) {
            Ok(duration) if duration <= TEN_YEARS => Ok(Self(duration)),
            _ => Err(format!(
                "{text:?} is not a duration of up to ten years; \
                 write it like \"30 s\", in ms, s, min, h or days"
            )),
        }
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&bytesize::ByteSize(self.0).display().si().to_string())
    }
}

/// In whole words, since `m` could be taken for months.
impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let printer = SpanPrinter::new()
            .designator(Designator::Verbose)
            .spacing(Spacing::BetweenUnitsAndDesignators);
        f.pad(&printer.span_to_string(&split_up(self.0, Unit::Day, Unit::Nanosecond)))
    }
}

/// A count of seconds in its two largest units, like `3h 20m`.
pub(crate) fn rough_duration(seconds: u64) -> String {
    let smallest = match seconds / 3600 {
        0 => Unit::Second,
        1..24 => Unit::Minute,
        hours if hours < 31 * 24 => Unit::Hour,
        hours if hours < 365 * 24 => Unit::Day,
        _ => Unit::Month,
    };
    let span = split_up(Duration::from_secs(seconds), Unit::Year, smallest);
    SpanPrinter::new().span_to_string(&span)
}

/// Months and years are counted on the calendar from the start of 1970.
fn split_up(duration: Duration, largest: Unit, smallest: Unit) -> jiff::Span {
    const LONGEST: Duration = Duration::from_secs(1000 * 365 * 86_400);
    let rounding = SpanRound::new()
        .largest(largest)
        .smallest(smallest)
        .mode(RoundMode::Trunc)
        .relative(jiff::civil::date(1970, 1, 1));
    let span = jiff::Span::try_from(duration.min(LONGEST));
    span.and_then(|span| span.round(rounding))
        .unwrap_or_default()
}

/// Reads a string, or a bare number so that the error can ask for its unit.
struct WithUnit<T>(std::marker::PhantomData<T>);

impl<T: FromStr<Err = String>> Visitor<'_> for WithUnit<T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a number with its unit, in quotes")
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<T, E> {
        text.parse().map_err(E::custom)
    }

    fn visit_i64<E: Error>(self, number: i64) -> Result<T, E> {
        self.visit_str(&number.to_string())
    }
}

macro_rules! deserialize_with_unit {
    ($($name:ident),*) => {$(
        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                deserializer.deserialize_any(WithUnit(std::marker::PhantomData))
            }
        }
    )*};
}

deserialize_with_unit!(Size, Rate, Span);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_duration_is_printed_in_words_or_in_its_two_largest_units() {
        let words = |seconds| Span(Duration::from_secs_f64(seconds)).to_string();
        assert_eq!(words(5400.0), "1 hour 30 minutes");
        assert_eq!(words(172_800.25), "2 days 250 milliseconds");

        assert_eq!(rough_duration(6781 * 86_400), "18y 6mo");
        assert_eq!(
            [0, 59, 12_059, 97_200].map(rough_duration),
            ["0s", "59s", "3h 20m", "1d 3h"]
        );
    }

    #[test]
    fn units_are_read_as_people_write_them() {
        for text in ["64 kbit/s", "64kbps", "8 kB/s", " 0.064\u{a0}Mbit/s "] {
            assert_eq!(text.parse(), Ok(Rate(8000.0)));
        }
        assert_eq!("1.5 MB".parse(), Ok(Size(1_500_000)));
        assert_eq!("512MiB".parse(), Ok(Size(512 << 20)));
        for text in ["90 s", "1min 30s", "1.5 min"] {
            assert_eq!(text.parse(), Ok(Span(Duration::from_secs(90))));
        }
    }

    #[test]
    fn doubtful_values_are_refused_with_an_example() {
        for text in [
            "64",
            "9,6 kbit/s",
            "0 kbit/s",
            "-1 kbit/s",
            "64 kbit",
            "fast",
            "",
        ] {
            assert!(
                text.parse::<Rate>().unwrap_err().contains("\"64 kbit/s\""),
                "{text}"
            );
        }
    }
}
