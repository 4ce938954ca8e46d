//! The table of a shore's ships, worst first.

use std::cmp::Reverse;

use maud::{Markup, html};

use super::alarm::{Alarm, CRITICAL, OK};
use super::daemon_status::{LinkState, PathState, PeerStatus, Status};

/// On a phone, more ships than this get lower rows, so that fifty fit two screens.
const MOST_ROOMY_ROWS: usize = 25;

pub(crate) fn table(status: &Status) -> Markup {
    html! {
        table.fleet.crowded[status.peers.len() > MOST_ROOMY_ROWS] {
            thead {
                tr {
                    @for title in ["ship", "link", "newest scan", "layer", "queue", "budget", "alarms"] {
                        th { (title) }
                    }
                }
            }
            tbody {
                @for ship in worst_first(status) {
                    (row(ship, status))
                }
            }
        }
    }
}

/// By the gravest alarm, and then by the age of the newest scan. Ships that are away come last.
fn worst_first(status: &Status) -> Vec<&PeerStatus> {
    let mut ships: Vec<&PeerStatus> = status.peers.iter().collect();
    ships.sort_by_key(|ship| {
        let severities = status
            .alarms_of(&ship.name)
            .map(|alarm| alarm.kind.severity());
        let age = ship
            .newest_scan
            .as_ref()
            .map_or(u64::MAX, |scan| scan.age_seconds.max(scan.ahead_seconds));
        (
            Reverse(severities.max().unwrap_or(OK)),
            ship.away,
            Reverse(age),
        )
    });
    ships
}

fn row(ship: &PeerStatus, status: &Status) -> Markup {
    let mut alarms: Vec<&Alarm> = status.alarms_of(&ship.name).collect();
    alarms.sort_by_key(|alarm| Reverse(alarm.kind.severity()));
    let age = html! { @if let Some(age) = ship.report_age() { span.stale { " " (age) " ago" } } };
    html! {
        tr {
            td { a id={ "ship-" (ship.name) } href={ "ships/" (ship.name) } { (ship.name) } }
            td { (link_badge(ship)) " " (path_of(ship).unwrap_or_default()) }
            @if let Some(scan) = &ship.newest_scan {
                td.doubtful[scan.is_doubtful()] title=(scan.time) { (scan.age()) }
                td { span class={ "layer " (scan.layer) } { (scan.layer) } }
            } @else {
                td { "no scan yet" }
                td {}
            }
            td { @if let Some(files) = ship.files_waiting { (files) " queued" (age) } }
            td { @if let Some(percent) = budget_percent(ship) { (percent) "% spent" (age) } }
            td {
                @for alarm in alarms {
                    span.alarm.critical[alarm.kind.severity() == CRITICAL] title=(alarm.message) {
                        (alarm.kind.to_string())
                    }
                    " "
                }
            }
        }
    }
}

pub(super) fn link_badge(peer: &PeerStatus) -> Markup {
    let state = if peer.away && peer.link != LinkState::Up {
        "away".to_owned()
    } else {
        peer.link.to_string()
    };
    html! { span class={ "state " (state) } { (state) } }
}

/// The path that carries the ship's files, or else the one that it last reported by.
fn path_of(ship: &PeerStatus) -> Option<&str> {
    let mut paths = ship.paths.iter();
    match paths.find(|path| path.state == PathState::Carrying) {
        Some(path) => Some(&path.name),
        None => Some(&ship.aboard.as_ref()?.path),
    }
}

/// The percentage spent of whichever budget is nearest to its end, the ship's or a path's.
fn budget_percent(ship: &PeerStatus) -> Option<u64> {
    let paths = ship.paths.iter().map(|path| &path.limits);
    let all = paths.chain([&ship.aboard.as_ref()?.limits]);
    all.filter_map(|limits| limits.percent_today()).max()
}
