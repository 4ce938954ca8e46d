//! One ship's part of the status page.

use maud::{Markup, html};
use uflink_protocol::PeerName;
use uflink_radar::products::alert::Alert;

use super::overview::Overview;
use super::track::describe;
use super::window::Window;
use super::{missing_list, pictures, timeline, track};
use crate::service::settings::units::Size;
use crate::service::status::page::{Panel, PanelRequest, and_more};
use crate::shore::history::files::{File, radar_volumes};
use crate::shore::history::listing::RequestRow;
use crate::shore::reports::requests::Requests;

const MOST_ALERTS_LISTED: usize = 6;
const MOST_REQUESTS_LISTED: usize = 10;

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
        panel.beside = pictures::newest(newest, &outlines, base, now);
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
            (pictures::player(stills, base, now))
        }
    };
    panel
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
