//! The read-only status pages. They need nothing from elsewhere, and read without their script.
//! maud escapes every value.

use maud::{DOCTYPE, Markup, PreEscaped, html};
use strum::{Display, EnumString, VariantArray};
use uflink_protocol::time::{Time, wall_text};

use super::alarm::{Alarm, CRITICAL};
use super::daemon_status::{Facts, PeerStatus, Role, Status};
use super::fleet_table;

/// What a daemon adds to one peer's section.
#[derive(Default)]
pub(crate) struct Panel {
    pub facts: Facts,
    pub beside: Markup,
    pub below: Markup,
}

/// Where a page is. Links are relative, so that a proxy may serve the pages below any path.
#[derive(Clone, Copy)]
pub(crate) enum Depth {
    Top,
    Ship,
}

impl Depth {
    fn to_top(self) -> &'static str {
        match self {
            Self::Top => "./",
            Self::Ship => "../",
        }
    }

    /// What leads to the folder that has every ship's page and pictures.
    pub(crate) fn to_ships(self) -> &'static str {
        match self {
            Self::Top => "ships/",
            Self::Ship => "./",
        }
    }
}

/// How much time a ship's timeline and track show.
#[derive(Clone, Copy, Default, PartialEq, Eq, Display, EnumString, VariantArray)]
#[strum(serialize_all = "lowercase")]
pub(crate) enum TimeRange {
    Hour,
    #[default]
    Day,
    Cruise,
}

#[derive(Clone, Copy)]
pub(crate) struct PanelRequest {
    pub depth: Depth,
    pub range: TimeRange,
}

/// The last item of a list that shows only some of this `count`. It says where the `rest` are.
pub(crate) fn and_more(count: usize, shown: usize, rest: &str) -> Markup {
    html! {
        @if count > shown {
            li.more { "and " (count - shown) " more; " (rest) }
        }
    }
}

/// `panel` is a ship's own, or that of a shore's only ship.
pub(crate) fn front(status: &Status, panel: Panel) -> String {
    let title = match status.role {
        Role::Ship => format!(
            "{} - uflink ship",
            status.name.clone().unwrap_or_else(host_name)
        ),
        Role::Shore => "uflink shore".to_owned(),
    };
    let has_sections = status.role == Role::Ship || status.peers.len() == 1;
    let mut alarms: Vec<&Alarm> = status.alarms.iter().collect();
    alarms.retain(|alarm| has_sections || alarm.peer.is_none());
    let body = html! {
        header {
            h1 { (title) }
            p { (status.headline()) }
            (as_of())
        }
        @if status.role == Role::Shore {
            (fleet_table::table(status))
        }
        (alarm_list(&alarms))
        (facts(status.facts()))
        @match (status.role, &status.peers[..]) {
            (Role::Ship, shores) => {
                section { (panel.below) }
                @for shore in shores {
                    (section(shore, &Panel::default()))
                }
            }
            (Role::Shore, [only]) => (section(only, &panel)),
            (Role::Shore, _) => {}
        }
    };
    document(&title, Depth::Top.to_top(), body)
}

pub(super) fn of_ship(status: &Status, ship: &PeerStatus, panel: Panel) -> String {
    let alarms: Vec<&Alarm> = status.alarms_of(&ship.name).collect();
    let body = html! {
        header {
            h1 { a #home href=(Depth::Ship.to_top()) { "uflink shore" } }
            (as_of())
        }
        (alarm_list(&alarms))
        (section(ship, &panel))
    };
    document(
        &format!("{} - uflink shore", ship.name),
        Depth::Ship.to_top(),
        body,
    )
}

/// `path` is the one that was asked for.
pub(super) fn not_found(path: &str) -> String {
    let folders = path.matches('/').count().saturating_sub(1);
    let top = format!("./{}", "../".repeat(folders));
    let body = html! {
        header { h1 { "There is no such page" } }
        p { a #home href=(top) { "Back to the status page" } }
    };
    document("Not found - uflink", &top, body)
}

/// It stands in for a ship's name until a shore has given that.
fn host_name() -> String {
    rustix::system::uname()
        .nodename()
        .to_string_lossy()
        .into_owned()
}

fn as_of() -> Markup {
    html! { p #as-of { "as of " time { (wall_text(Time::now().wall)) } } }
}

/// `top` leads from the page to the front page.
fn document(title: &str, top: &str, body: Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                noscript { meta http-equiv="refresh" content="30"; }
                script src={ (top) "page.js" } defer {}
                link rel="icon" href="data:,";
                title { (title) }
                style { (PreEscaped(include_str!("page.css"))) }
            }
            body {
                p #lost role="alert" hidden {
                    "The daemon does not answer, so this page is out of date. It keeps trying."
                }
                main { (body) }
            }
        }
    };
    page.into_string()
}

fn alarm_list(alarms: &[&Alarm]) -> Markup {
    html! {
        ul.alarms {
            @for alarm in alarms {
                li.critical[alarm.kind.severity() == CRITICAL] { (alarm) }
            }
        }
    }
}

fn section(peer: &PeerStatus, panel: &Panel) -> Markup {
    html! {
        section {
            div {
                h2 { (peer.name) " " (fleet_table::link_badge(peer)) }
                (facts([peer.facts(), panel.facts.clone()].concat()))
            }
            (panel.beside)
            (panel.below)
        }
    }
}

fn facts(facts: Facts) -> Markup {
    html! {
        dl {
            @for (label, fact) in facts {
                dt { (label) }
                dd { (fact) }
            }
        }
    }
}
