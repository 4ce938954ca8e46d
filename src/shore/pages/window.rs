//! The stretch of time that the timeline and the track show.

use uflink_protocol::Layer;

use crate::service::settings::units::DAY_SECONDS;
use crate::service::status::page::TimeRange;
use crate::shore::history::files::{File, More};
use crate::shore::history::gaps;

const HOUR: i64 = 3600;
const DAY: i64 = DAY_SECONDS as i64;
/// A radar that has been off for this long is on another cruise.
const BETWEEN_CRUISES: u64 = 30 * DAY_SECONDS;
/// A screen has no room for more marks than this.
pub(super) const MOST_MARKS: usize = 300;

/// How far a volume has got. The worst is least, and each is a class of the style sheet.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, strum::Display, strum::VariantArray)]
#[strum(serialize_all = "lowercase")]
pub(super) enum Progress {
    Lost,
    Aboard,
    Coming,
    Glance,
    Sketch,
    Reduced,
    Exact,
}

impl Progress {
    pub(super) fn of(file: &File) -> Self {
        match (file.record.delivered, file.more) {
            (Some(Layer::Exact), _) => Self::Exact,
            (Some(Layer::Reduced), _) => Self::Reduced,
            (Some(Layer::Sketch), _) => Self::Sketch,
            (Some(Layer::Glance), _) => Self::Glance,
            (None, More::Queued | More::Requested | More::Dropped) => Self::Coming,
            (None, More::OnRequest | More::Complete) => Self::Aboard,
            (None, More::Lost | More::Unsent | More::Unlisted) => Self::Lost,
        }
    }

    pub(super) fn meaning(self) -> String {
        match self {
            Self::Lost => "cannot be had".to_owned(),
            Self::Aboard => "still aboard".to_owned(),
            Self::Coming => "on the way".to_owned(),
            layer => layer.to_string(),
        }
    }
}

/// Times are in seconds since 1970.
pub(super) struct Window<'a> {
    pub range: TimeRange,
    pub start: i64,
    /// The present, or the newest scan if that is not near the present.
    pub last: i64,
    /// The usual time between two volumes, which is left after `last` for its mark.
    pub interval: i64,
    /// By time.
    pub volumes: &'a [&'a File<'a>],
    /// How many volumes lie outside it.
    pub others: usize,
}

impl<'a> Window<'a> {
    /// `all` is sorted by time. It is `None` if there is no volume.
    pub(super) fn of(all: &'a [&'a File<'a>], range: TimeRange, now: i64) -> Option<Self> {
        let time = |file: &&File| file.record.time;
        // One scan that is dated years ahead must not hide all the others.
        let credible = all.partition_point(|file| time(file) <= now.saturating_add(DAY));
        let until_newest = if credible == 0 { all } else { &all[..credible] };
        let newest = time(until_newest.last()?);
        let length = match range {
            TimeRange::Hour => HOUR,
            TimeRange::Day => DAY,
            TimeRange::Cruise => {
                let is_break =
                    |pair: &[&File]| time(&pair[1]).abs_diff(time(&pair[0])) > BETWEEN_CRUISES;
                let first = until_newest
                    .windows(2)
                    .rposition(is_break)
                    .map_or(0, |place| place + 1);
                newest.saturating_sub(time(&until_newest[first])).max(HOUR)
            }
        };
        let is_current = range != TimeRange::Cruise && newest.abs_diff(now) < length as u64;
        let last = if is_current { now.max(newest) } else { newest };
        let start = last.saturating_sub(length);
        let volumes = &until_newest[until_newest.partition_point(|file| time(file) < start)..];
        Some(Self {
            range,
            start,
            last,
            interval: gaps::usual_interval(&Vec::from_iter(volumes.iter().map(time))) as i64,
            volumes,
            others: all.len() - volumes.len(),
        })
    }

    pub(super) fn seconds(&self) -> f64 {
        self.last.abs_diff(self.start) as f64 + self.interval as f64
    }

    /// How far into it a time lies, from 0 to 1.
    pub(super) fn place_of(&self, time: i64) -> f64 {
        time.abs_diff(self.start) as f64 / self.seconds()
    }

    /// Every volume, or if they are too many, the worst of each stretch. So one that is missing
    /// still shows.
    pub(super) fn marked(&self) -> Vec<&'a File<'a>> {
        if self.volumes.len() <= MOST_MARKS {
            return self.volumes.to_vec();
        }
        let column = |file: &File| (self.place_of(file.record.time) * MOST_MARKS as f64) as usize;
        let columns = self
            .volumes
            .chunk_by(|one, other| column(one) == column(other));
        columns
            .filter_map(|files| files.iter().copied().min_by_key(|file| Progress::of(file)))
            .collect()
    }
}
