//! The times that `--from` and `--to` take.

use anyhow::{Result, ensure};
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use crate::service::runtime::command::FileFilter;

/// An end that is not given is open.
pub(super) fn filter(from: Option<i64>, to: Option<i64>, only_missing: bool) -> Result<FileFilter> {
    let (from, to) = (from.unwrap_or(i64::MIN), to.unwrap_or(i64::MAX));
    ensure!(
        from <= to,
        "the period ends before it begins; check --from and --to"
    );
    Ok(FileFilter {
        from,
        to,
        only_missing,
    })
}

/// In seconds since 1970.
pub(super) fn time(text: &str) -> Result<i64, &'static str> {
    let in_utc = || TimeZone::UTC.to_timestamp(text.parse::<DateTime>()?);
    match text.parse::<Timestamp>().or_else(|_| in_utc()) {
        Ok(time) => Ok(time.as_second()),
        Err(_) => Err("write a date and a time, like 2026-12-31T18:00"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_is_in_utc_unless_it_has_an_offset() {
        for text in [
            "1970-01-02",
            "1970-01-02 00:00",
            "1970-01-02T00:00Z",
            "1970-01-02T02:00+02",
        ] {
            assert_eq!(time(text), Ok(86_400), "{text}");
        }
        assert!(time("02/01/1970").is_err());
    }
}
