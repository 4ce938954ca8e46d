//! Dates as radar files give them.

/// The start of that day in UTC, in seconds since 1970. `None` if there is no such day.
pub(super) fn midnight(year: i16, month: i16, day: i16) -> Option<i64> {
    let date = jiff::civil::Date::new(year, month.try_into().ok()?, day.try_into().ok()?).ok()?;
    Some(date.duration_since(jiff::civil::date(1970, 1, 1)).as_secs())
}
