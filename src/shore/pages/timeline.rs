//! A day of a ship's volumes by scan time: each one's layer, and the gaps.

use maud::{Markup, html};
use uflink_protocol::Layer;
use uflink_protocol::time::{seconds_since, wall_text};

use crate::service::settings::units::rough_duration;
use crate::shore::history::files::{File, More, radar_volumes};
use crate::shore::history::gaps;

const DAY_SECONDS: i64 = 86_400;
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
pub(super) fn draw(files: &[File], now: i64) -> Markup {
    let mut volumes = radar_volumes(files);
    let Some(newest) = volumes.last().map(|row| row.record.time) else {
        return html! {};
    };
    // A radar that has been off for days, or whose clock is wrong, still has a last day.
    let is_recent = newest.abs_diff(now) < DAY_SECONDS as u64;
    let last = if is_recent { now.max(newest) } else { newest };
    let times = Vec::from_iter(volumes.iter().map(|row| row.record.time));
    let interval = gaps::usual_interval(&times) as i64;
    let end = last.saturating_add(interval);
    let start = end.saturating_sub(DAY_SECONDS);
    volumes.retain(|row| row.record.time >= start);

    let gaps = gaps::find(&times);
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
                    (mark(row, row.record.time - start, interval))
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
                        "Gap ashore from " (clock(gap.from)) " to " (clock(gap.to)) ": "
                        (rough_duration(seconds_since(gap.from, gap.to)))
                    }
                }
            }
        }
    }
}

/// The better the layer, the taller the mark.
fn mark(row: &File, x: i64, interval: i64) -> Markup {
    let (class, height) = match (row.record.delivered, row.more) {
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
                (wall_text(row.record.time)) " " (row.name) ": "
                @if let Some(layer) = row.record.delivered { (layer) ", " }
                (row.more)
            }
        }
    }
}

/// Like `23:59Z`.
fn clock(time: i64) -> String {
    let minutes = time.rem_euclid(DAY_SECONDS) / 60;
    format!("{:02}:{:02}Z", minutes / 60, minutes % 60)
}
