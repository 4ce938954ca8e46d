//! A day of a ship's volumes by scan time: each one's layer, and the gaps.

use std::ops::Range;

use maud::{Markup, html};
use uflink_protocol::Layer;
use uflink_protocol::time::{seconds_since, wall_text};

use super::file_list::{More, Row};
use crate::service::settings::units::rough_duration;

const DAY_SECONDS: i64 = 86_400;
/// For a radar with too few volumes to tell its own.
const USUAL_INTERVAL: i64 = 300;
const SHORTEST_INTERVAL: i64 = 60;
const LONGEST_INTERVAL: i64 = 900;
/// A gap of this many intervals between two volumes means that one is missing.
const GAP_INTERVALS: f64 = 1.8;
const MOST_GAPS_NAMED: usize = 5;
/// A mark's width as a share of the interval, so that neighbours stand apart.
const MARK_WIDTH: f64 = 0.85;
const HEIGHT: u8 = 10;

/// Classes of the style sheet, and what each means.
const LEGEND: [(&str, &str); 7] = [
    ("exact", "exact"),
    ("reduced", "reduced"),
    ("sketch", "sketch"),
    ("glance", "glance"),
    ("coming", "to come"),
    ("aboard", "still aboard"),
    ("lost", "lost"),
];

/// `files` is sorted by time.
pub(super) fn draw(files: &[Row], now: i64) -> Markup {
    let mut volumes: Vec<&Row> = files.iter().filter(|row| row.is_volume).collect();
    let Some(newest) = volumes.last().map(|row| row.time) else {
        return html! {};
    };
    // A radar that has been off for days, or whose clock is wrong, still has a last day.
    let is_recent = newest.abs_diff(now) < DAY_SECONDS as u64;
    let last = if is_recent { now.max(newest) } else { newest };
    let interval = usual_interval(&volumes);
    let end = last.saturating_add(interval);
    let start = end.saturating_sub(DAY_SECONDS);
    volumes.retain(|row| row.time >= start);

    let ashore = volumes.iter().filter(|row| row.delivered.is_some());
    let mut times: Vec<i64> = ashore.map(|row| row.time).collect();
    times.push(last);
    let gaps = gaps(&times, interval);
    html! {
        div.wide {
            h3 { "Volumes by scan time, in the day up to " (wall_text(last)) }
            svg.timeline
                viewBox={ "0 0 " (DAY_SECONDS) " " (HEIGHT) }
                preserveAspectRatio="none"
                role="img"
                aria-label="each volume's layer over a day"
            {
                @for row in &volumes {
                    (mark(row, row.time - start, interval))
                }
            }
            div.axis {
                @for quarter in 0..=4 {
                    span { (clock(start + quarter * DAY_SECONDS / 4)) }
                }
            }
            div.legend {
                @for (class, meaning) in LEGEND {
                    span class={ "layer " (class) } { (meaning) }
                }
            }
            ul.gaps.note {
                @for gap in gaps.iter().rev().take(MOST_GAPS_NAMED) {
                    li {
                        "Gap ashore from " (clock(gap.start)) " to " (clock(gap.end)) ": "
                        (rough_duration(seconds_since(gap.start, gap.end)))
                    }
                }
            }
        }
    }
}

/// The better the layer, the taller the mark.
fn mark(row: &Row, x: i64, interval: i64) -> Markup {
    let (class, height) = match (row.delivered, row.more) {
        (Some(Layer::Exact), _) => ("exact", HEIGHT),
        (Some(Layer::Reduced), _) => ("reduced", 8),
        (Some(Layer::Sketch), _) => ("sketch", 6),
        (Some(Layer::Glance), _) => ("glance", 4),
        (None, More::Queued | More::Requested | More::Dropped) => ("coming", 2),
        (None, More::Lost | More::Unsent) => ("lost", 2),
        (None, _) => ("aboard", 2),
    };
    let width = (interval as f64 * MARK_WIDTH).round();
    html! {
        rect class=(class) x=(x) y=(HEIGHT - height) width=(width) height=(height) {
            title {
                (row.scan_time) " " (row.name) ": "
                @if let Some(layer) = row.delivered { (layer) ", " }
                (row.more)
            }
        }
    }
}

/// The median, in seconds.
fn usual_interval(volumes: &[&Row]) -> i64 {
    let step = |pair: &[&Row]| pair[1].time.saturating_sub(pair[0].time);
    let mut steps: Vec<i64> = volumes.windows(2).map(step).collect();
    steps.sort_unstable();
    let median = steps.get(steps.len().saturating_sub(1) / 2);
    median.map_or(USUAL_INTERVAL, |&step| {
        step.clamp(SHORTEST_INTERVAL, LONGEST_INTERVAL)
    })
}

/// The last of `times` is the present. A volume takes an interval to scan and a while to cross,
/// so the time since the newest is a gap only when it is that much longer.
fn gaps(times: &[i64], interval: i64) -> Vec<Range<i64>> {
    let mut gaps = Vec::new();
    for (place, pair) in times.windows(2).enumerate() {
        let is_last = place + 2 == times.len();
        let allowed = if is_last {
            GAP_INTERVALS + 1.0
        } else {
            GAP_INTERVALS
        };
        if (pair[1] - pair[0]) as f64 > allowed * interval as f64 {
            gaps.push(pair[0]..pair[1]);
        }
    }
    gaps
}

/// Like `23:59Z`.
fn clock(time: i64) -> String {
    let minutes = time.rem_euclid(DAY_SECONDS) / 60;
    format!("{:02}:{:02}Z", minutes / 60, minutes % 60)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_missing_volume_is_a_gap_and_the_one_being_scanned_is_not() {
        let times = [0, 300, 900, 1200, 1850];

        assert_eq!(
            gaps(&times, 300),
            vec![Range {
                start: 300,
                end: 900
            }]
        );
    }
}
