//! A ship's volumes by scan time: each one's layer, and the gaps.

use maud::{Markup, html};
use strum::VariantArray;
use uflink_protocol::time::wall_text;

use super::window::{MOST_MARKS, Progress, Window};
use crate::service::status::page::{TimeRange, and_more};
use crate::shore::history::files::File;
use crate::shore::history::gaps::{self, Gap, GapRow};

const MOST_GAPS_LISTED: usize = 5;
/// A mark's width as a share of the interval, so that neighbours stand apart.
const MARK_WIDTH: f64 = 0.85;
const WIDTH: f64 = 1000.0;
const HEIGHT: u8 = 10;
const AXIS_STEPS: i64 = 3;

/// `gaps` are those of all of the ship's volumes.
pub(super) fn draw(window: &Window, gaps: &[Gap]) -> Markup {
    let marked = window.marked();
    let is_thinned = marked.len() < window.volumes.len();
    let width =
        (MARK_WIDTH * window.interval as f64 / window.seconds()).max(1.0 / MOST_MARKS as f64);
    let gaps = Vec::from_iter(
        gaps.iter()
            .filter(|gap| gap.to > window.start && gap.to <= window.last),
    );
    html! {
        div.wide {
            div.heading {
                h3 { "Volumes from " (wall_text(window.start)) " to " (wall_text(window.last)) }
                nav.ranges aria-label="The time shown" {
                    @for &range in TimeRange::VARIANTS {
                        a id={ "span-" (range) } href={ "?span=" (range) "#span-" (range) }
                            aria-current=[(range == window.range).then_some("true")] { (range) }
                    }
                }
            }
            svg.timeline
                viewBox={ "0 0 " (WIDTH) " " (HEIGHT) }
                preserveAspectRatio="none"
                role="img"
                aria-label="each volume's layer"
            {
                @for file in &marked {
                    (mark(file, window.place_of(file.record.time), width))
                }
            }
            div.axis {
                @for step in 0..=AXIS_STEPS {
                    span { (axis_label(window, step)) }
                }
            }
            div.legend {
                @for progress in Progress::VARIANTS.iter().rev() {
                    span class={ "layer " (progress) } { (progress.meaning()) }
                }
            }
            ul.gaps.note {
                @if is_thinned {
                    li { "Each mark stands for several of these " (window.volumes.len()) " volumes, and shows the worst." }
                }
                @if window.range == TimeRange::Cruise && window.others > 0 {
                    li { "Volumes of other cruises, or with wrong dates, are not drawn: " (window.others) "." }
                }
                @for &&gap in gaps.iter().rev().take(MOST_GAPS_LISTED) {
                    li { "The radar wrote nothing from " (GapRow::from(gap)) }
                }
                (and_more(gaps.len(), MOST_GAPS_LISTED, "uflink files lists them"))
            }
        }
    }
}

pub(super) fn gaps_of(volumes: &[&File]) -> Vec<Gap> {
    gaps::find(&Vec::from_iter(volumes.iter().map(|file| file.record.time)))
}

/// The better the layer, the taller the mark. `place` and `width` are shares of the whole.
fn mark(file: &File, place: f64, width: f64) -> Markup {
    let progress = Progress::of(file);
    let height = match progress {
        Progress::Exact => HEIGHT,
        Progress::Reduced => 8,
        Progress::Sketch => 6,
        Progress::Glance => 4,
        Progress::Coming | Progress::Aboard | Progress::Lost => 2,
    };
    let units = |share: f64| format!("{:.1}", share * WIDTH);
    html! {
        rect class=(progress) x=(units(place.min(1.0 - width))) y=(HEIGHT - height) width=(units(width)) height=(height) {
            title { (wall_text(file.record.time)) " " (file.name) ": " (progress.meaning()) }
        }
    }
}

/// Like `23:59Z`, or `12-31 23:59Z` for a cruise.
fn axis_label(window: &Window, step: i64) -> String {
    let seconds = window.seconds() as i64 / AXIS_STEPS * step;
    let time = jiff::Timestamp::from_second(window.start.saturating_add(seconds));
    let format = match window.range {
        TimeRange::Hour | TimeRange::Day => "%H:%MZ",
        TimeRange::Cruise => "%m-%d %H:%MZ",
    };
    time.unwrap_or_default().strftime(format).to_string()
}
