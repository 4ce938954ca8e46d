//! The list of a ship's files that are not ashore, each with the command that asks for it.

use maud::{Markup, html};
use uflink_protocol::PeerName;
use uflink_protocol::time::wall_text;

use crate::service::status::page::and_more;
use crate::shore::history::files::File;
use crate::shore::history::listing::Totals;

const MOST_LISTED: usize = 20;

/// `files` is sorted by time.
pub(super) fn draw(ship: &PeerName, files: &[File]) -> Markup {
    let missing = Vec::from_iter(files.iter().rev().filter(|file| file.is_missing()));
    html! {
        div.wide.missing {
            h3 { "Not ashore" }
            p { (Totals::of(files.iter())) }
            @if missing.iter().any(|file| file.can_be_asked_for()) {
                p { "To ask for all that can be had: " code { "uflink request " (ship) " --missing" } }
            }
            @if !missing.is_empty() {
                table.stacking {
                    thead { tr { th { "scan time" } th { "name" } th { "state" } th { "to ask for it" } } }
                    tbody {
                        @for file in missing.iter().take(MOST_LISTED) {
                            (row(ship, file))
                        }
                    }
                }
                ul.note {
                    (and_more(missing.len(), MOST_LISTED, &format!("uflink files {ship} --missing lists them")))
                }
            }
        }
    }
}

fn row(ship: &PeerName, file: &File) -> Markup {
    html! {
        tr {
            td { (wall_text(file.record.time)) }
            td { (file.name.to_text()) }
            td {
                @if let Some(layer) = file.record.delivered {
                    span class={ "layer " (layer) } { (layer) } " ashore; "
                }
                (file.more)
            }
            td { @if file.can_be_asked_for() { code { (command(ship, file)) } } }
        }
    }
}

/// It is safe to paste into a shell, whatever the ship has named the file.
fn command(ship: &PeerName, file: &File) -> String {
    let name = str::from_utf8(file.name.as_bytes()).ok();
    let name = name.filter(|name| !name.contains(char::is_control));
    match name.map(|name| (name.starts_with('-'), shlex::try_quote(name))) {
        Some((false, Ok(quoted))) => format!("uflink request {ship} {quoted}"),
        Some((true, Ok(quoted))) => format!("uflink request {ship} -- {quoted}"),
        // A name that cannot be typed is reached by its time.
        _ => {
            let time = wall_text(file.record.time);
            format!("uflink request {ship} --missing --from {time} --to {time}")
        }
    }
}
