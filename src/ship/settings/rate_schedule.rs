//! The `rate` setting, which is one rate or a table of them by the time of day.

use std::collections::BTreeMap;
use std::fmt;

use serde::de::{Error, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};

use crate::service::settings::units::Rate;

const DAY_MINUTES: u32 = 24 * 60;
const NO_LIMIT: [&str; 4] = ["unlimited", "no limit", "none", "off"];
const EXAMPLE: &str = r#"{ "06:00" = "32 kbit/s", "22:00" = "unlimited" }"#;

/// Minutes after midnight UTC.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "String")]
struct TimeOfDay(u32);

/// Each rate holds from its time until the next one's. `None` is no limit.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct RateSchedule(BTreeMap<TimeOfDay, Option<Rate>>);

impl RateSchedule {
    pub(crate) fn constant(rate: Option<Rate>) -> Self {
        Self(BTreeMap::from([(TimeOfDay(0), rate)]))
    }

    /// `wall` is in seconds since 1970.
    pub(crate) fn at(&self, wall: i64) -> Option<Rate> {
        let minute = wall.div_euclid(60).rem_euclid(DAY_MINUTES.into()) as u32;
        let earlier_today = self.0.range(..=TimeOfDay(minute)).next_back();
        let (_, rate) = earlier_today.or(self.0.last_key_value())?;
        *rate
    }

    pub(crate) fn is_limited(&self) -> bool {
        self.0.values().any(Option::is_some)
    }

    /// The most bytes that pass in a day. It is `None` if some time of the day has no limit.
    pub(crate) fn bytes_a_day(&self) -> Option<f64> {
        let minutes = (0..DAY_MINUTES).map(|minute| self.at(i64::from(minute) * 60));
        minutes.map(|rate| Some(rate?.0 * 60.0)).sum()
    }
}

impl TryFrom<String> for TimeOfDay {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let lower_case = text.trim().to_lowercase();
        let clock = lower_case.trim_end_matches("utc").trim_end_matches('z');
        let clock = clock.trim_end();
        let parts = match clock.split_once([':', '.']) {
            None if clock.len() == "0600".len() => clock.split_at_checked(2),
            parts => parts,
        };
        let numbers = parts
            .filter(|(_, minutes)| minutes.len() == 2)
            .map(|(hours, minutes)| (hours.parse::<u32>(), minutes.parse::<u32>()));
        match numbers {
            Some((Ok(24), Ok(0))) => Ok(Self(0)),
            Some((Ok(hours @ 0..24), Ok(minutes @ 0..60))) => Ok(Self(hours * 60 + minutes)),
            _ => Err(format!(
                "{text:?} is not a time of day in UTC; give each rate's start, like {EXAMPLE}"
            )),
        }
    }
}

impl fmt::Display for TimeOfDay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:02}:{:02}", self.0 / 60, self.0 % 60)
    }
}

impl fmt::Display for RateSchedule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let in_words = |rate: Option<Rate>| rate.map_or("no limit".to_owned(), |it| it.to_string());
        if self.0.len() <= 1 {
            return f.write_str(&in_words(self.at(0)));
        }
        let periods = self.0.iter();
        let periods = periods.map(|(start, &rate)| format!("{} from {start} UTC", in_words(rate)));
        f.write_str(&Vec::from_iter(periods).join(" and "))
    }
}

fn rate_or_no_limit<E: Error>(text: &str) -> Result<Option<Rate>, E> {
    if NO_LIMIT.contains(&text.trim().to_lowercase().as_str()) {
        return Ok(None);
    }
    text.parse().map(Some).map_err(E::custom)
}

struct ScheduleVisitor;

impl<'de> Visitor<'de> for ScheduleVisitor {
    type Value = RateSchedule;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(
            f,
            "a number with its unit, in quotes, or a table like {EXAMPLE}"
        )
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<RateSchedule, E> {
        rate_or_no_limit(text).map(RateSchedule::constant)
    }

    /// A bare number is read so that the error can ask for its unit.
    fn visit_i64<E: Error>(self, number: i64) -> Result<RateSchedule, E> {
        self.visit_str(&number.to_string())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut table: A) -> Result<RateSchedule, A::Error> {
        let mut rates = BTreeMap::new();
        while let Some((start, rate)) = table.next_entry::<TimeOfDay, String>()? {
            if rates.insert(start, rate_or_no_limit(&rate)?).is_some() {
                let message = format!("{start} is listed twice; give each time one rate");
                return Err(A::Error::custom(message));
            }
        }
        if rates.len() < 2 {
            let message = format!("a rate by the time of day needs two times, like {EXAMPLE}");
            return Err(A::Error::custom(message));
        }
        Ok(RateSchedule(rates))
    }
}

impl<'de> Deserialize<'de> for RateSchedule {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ScheduleVisitor)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOUR: i64 = 3600;

    fn parse(value: &str) -> Result<RateSchedule, String> {
        let table = toml::from_str::<BTreeMap<String, RateSchedule>>(&format!("rate = {value}"));
        Ok(table.map_err(|error| error.message().to_owned())?["rate"].clone())
    }

    #[test]
    fn the_last_rate_of_the_day_goes_on_past_midnight() {
        let schedule = parse(r#"{ "22:00" = "8 kB/s", "06:30" = "1 kB/s" }"#).unwrap();

        let rates = [0, 6 * HOUR + 1799, 6 * HOUR + 1800, 22 * HOUR, 31 * HOUR];

        let rates = rates.map(|wall| schedule.at(wall).unwrap().0);
        assert_eq!(rates, [8000.0, 8000.0, 1000.0, 8000.0, 1000.0]);
        let bytes = 3600.0 * (15.5 * 1000.0 + 8.5 * 8000.0);
        assert_eq!(schedule.bytes_a_day(), Some(bytes));
    }

    #[test]
    fn times_are_read_as_people_write_them() {
        for time in ["06:00", "6:00", "0600", "06.00", "06:00Z", "0600 UTC"] {
            let schedule = parse(&format!(
                "{{ '{time}' = '32 kbit/s', '24:00' = 'Unlimited' }}"
            ));

            assert_eq!(
                schedule.unwrap().to_string(),
                "no limit from 00:00 UTC and 32 kbit/s from 06:00 UTC"
            );
        }
    }

    #[test]
    fn a_doubtful_table_is_refused() {
        for (value, words) in [
            ("{ '6 pm' = 'off', '22:00' = 'off' }", "not a time of day"),
            ("{ '06:00-18:00' = '1 kB/s' }", "each rate's start"),
            ("{ '06:00' = '1 kB/s' }", "needs two times"),
            ("{ '06:00' = 'off', '6:00' = 'off' }", "listed twice"),
            ("{ '06:00' = '64', '22:00' = 'off' }", "no unit"),
        ] {
            assert!(parse(value).unwrap_err().contains(words), "{value}");
        }
    }
}
