//! One ship's part of the status page.

use maud::{Markup, PreEscaped, html};
use uflink_protocol::PeerName;
use uflink_protocol::time::{seconds_since, wall_text};
use uflink_radar::products::alert::Alert;
use uflink_radar::products::picture::{HEIGHT, WIDTH};

use super::overview::Overview;
use super::picture_loop::LoopPicture;
use super::track::describe;
use super::window::Window;
use super::{missing_list, timeline, track};
use crate::service::settings::units::{Size, rough_duration};
use crate::service::status::page::{Panel, PanelRequest, and_more};
use crate::shore::history::files::{File, radar_volumes};
use crate::shore::history::listing::RequestRow;
use crate::shore::reports::requests::Requests;

const MOST_ALERTS_LISTED: usize = 6;
const MOST_REQUESTS_LISTED: usize = 10;
const STILL_MILLISECONDS: usize = 600;

/// The chart of frame sizes has one column for every five minutes of a day.
const CHART_COLUMNS: i64 = 288;
const COLUMN_SECONDS: i64 = 300;
const CHART_HEIGHT: u64 = 100;

pub(super) fn of(
    ship: &PeerName,
    overview: &Overview,
    files: &[File],
    requests: &Requests,
    view: PanelRequest,
    now: i64,
) -> Panel {
    // This leads from the page to the ship's pictures.
    let base = &format!("{}{ship}", view.depth.to_ships());
    let volumes = radar_volumes(files);
    let window = Window::of(&volumes, view.range, now);
    let alerts = overview.current_alerts();
    let stills = &overview.picture_loop.stills;
    let mut panel = Panel::default();
    if let Some(newest) = &overview.newest {
        panel.facts.push(("newest name", newest.name.clone()));
    }
    if let Some(newest) = stills.last() {
        if let Some(position) = newest.view.position {
            panel.facts.push(("position", describe(position)));
        }
        // The ship's alerts come first, and may be of a volume that has yet to arrive.
        let mut outlines = newest.view.outlines(&alerts);
        if outlines.is_empty() {
            outlines.clone_from(&newest.outlines);
        }
        let source = format!("{base}/latest.png");
        panel.beside = html! { figure.newest { (picture(newest, &source, &outlines, now)) } };
    }
    panel.below = html! {
        @if !files.is_empty() {
            (missing_list::draw(ship, files))
        }
        @if let Some(window) = &window {
            (timeline::draw(window, &timeline::gaps_of(&volumes)))
            (track::draw(window))
        }
        div {
            (alert_list(&alerts))
            (request_list(&RequestRow::all(requests)))
            (frame_sizes(&overview.frames, now))
        }
        @if stills.len() > 1 {
            (the_loop(stills, base, now))
        }
    };
    panel
}

fn picture(still: &LoopPicture, source: &str, outlines: &[String], now: i64) -> Markup {
    html! {
        div.picture {
            img src=(source) alt="Reflectivity";
            svg viewBox={ "0 0 " (WIDTH) " " (HEIGHT) } {
                @for points in outlines {
                    polygon points=(points) {}
                }
            }
        }
        figcaption {
            @if let Some(time) = still.view.time {
                "Scanned " time { (wall_text(time)) } ", "
                (rough_duration(seconds_since(time, now))) " ago "
            } @else {
                "Scan time unknown "
            }
            span class={ "layer " (still.layer) } { (still.layer) }
        }
    }
}

/// The pictures lie on top of each other, and the style sheet shows each in its turn.
fn the_loop(stills: &[LoopPicture], base: &str, now: i64) -> Markup {
    let share = 100.0 / stills.len() as f64;
    let round = stills.len() * STILL_MILLISECONDS;
    let turn = format!(
        "@keyframes turn {{ 0% {{ visibility: visible }} {share:.3}%, 100% {{ visibility: hidden }} }}"
    );
    html! {
        div.picture_loop {
            h3 { "The hour up to the newest scan, with storms outlined" }
            style { (PreEscaped(turn)) }
            div.loop style={ "--round: " (round) "ms" } {
                @for (place, still) in stills.iter().enumerate() {
                    @let source = format!("{base}/pictures/{}", still.number);
                    figure style={ "--delay: " (place * STILL_MILLISECONDS) "ms" } {
                        (picture(still, &source, &still.outlines, now))
                    }
                }
            }
        }
    }
}

fn frame_sizes(frames: &[(i64, u64)], now: i64) -> Markup {
    let largest = frames.iter().map(|&(_, bytes)| bytes).max().unwrap_or(0);
    let column = |time: i64| CHART_COLUMNS - 1 - now.saturating_sub(time) / COLUMN_SECONDS;
    let height = |bytes: u64| (bytes.saturating_mul(CHART_HEIGHT) / largest.max(1)).max(1);
    html! {
        h3 { "Frame sizes over the last day, up to " (Size(largest)) }
        svg.sizes
            viewBox={ "0 0 " (CHART_COLUMNS) " " (CHART_HEIGHT) }
            preserveAspectRatio="none"
            role="img"
            aria-label="frame sizes"
        {
            @for &(time, bytes) in frames {
                @let height = height(bytes);
                rect x=(column(time)) y=(CHART_HEIGHT - height) width="0.9" height=(height) {
                    title { (Size(bytes)) }
                }
            }
        }
        div.axis { span { "24 h ago" } span { "12 h ago" } span { "now" } }
    }
}

fn alert_list(alerts: &[Alert]) -> Markup {
    html! {
        @if let Some(first) = alerts.first() {
            h3 {
                "Storm alerts: " (alerts.len())
                @if let Some(time) = first.time { ", at " (time) }
            }
            ul.list {
                @for alert in alerts.iter().take(MOST_ALERTS_LISTED) {
                    li { (alert.peak_dbz) " dBZ near " (describe(alert.middle())) }
                }
                (and_more(alerts.len(), MOST_ALERTS_LISTED, "the inbox has them all"))
            }
        }
    }
}

fn request_list(requests: &[RequestRow]) -> Markup {
    html! {
        @if !requests.is_empty() {
            h3 { "The latest requests" }
            ul.list {
                @for request in requests.iter().rev().take(MOST_REQUESTS_LISTED) {
                    li { (request) }
                }
                (and_more(requests.len(), MOST_REQUESTS_LISTED, "uflink files lists them"))
            }
        }
    }
}
