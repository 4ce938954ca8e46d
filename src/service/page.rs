//! The read-only status page. It has no scripts and needs nothing from elsewhere.
//! maud escapes every value.

use std::collections::BTreeMap;

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::status::{CRITICAL, Facts, LinkState, PeerStatus, Status, label};

/// What a daemon adds to one peer's section.
#[derive(Default)]
pub(crate) struct Panel {
    pub facts: Facts,
    pub below_facts: Markup,
    pub beside: Markup,
}

pub(super) fn render(status: &Status, mut panels: BTreeMap<String, Panel>) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="refresh" content="30";
                link rel="icon" href="data:,";
                title { "uflink " (status.role) }
                style { (PreEscaped(include_str!("page.css"))) }
            }
            body {
                header {
                    h1 { "uflink " (status.role) }
                    p { (status.headline()) }
                }
                ul.alarms {
                    @for alarm in &status.alarms {
                        li.critical[alarm.kind.severity() == CRITICAL] { (alarm) }
                    }
                }
                (facts(status.facts()))
                @for peer in &status.peers {
                    (section(peer, panels.remove(&peer.name).unwrap_or_default()))
                }
            }
        }
    };
    page.into_string()
}

fn section(peer: &PeerStatus, panel: Panel) -> Markup {
    html! {
        section {
            div {
                h2 {
                    (peer.name)
                    span.state.up[peer.link == LinkState::Up] { (label(&peer.link)) }
                }
                (facts([panel.facts, peer.facts()].concat()))
                (panel.below_facts)
            }
            (panel.beside)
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
