//! The list of what waits and why, on the page aboard.

use maud::{Markup, html};
use uflink_protocol::Layer;

use crate::service::runtime::command::{Caller, QueueCommand};
use crate::service::runtime::event_loop::Mailbox;
use crate::service::runtime::monitor::ViewRequest;
use crate::service::runtime::tasks::Tasks;
use crate::service::settings::units::Size;
use crate::service::status::page::{Panel, and_more};
use crate::ship::event::Event;
use crate::ship::schedule::queue_command::Waiting;

const MOST_LISTED: usize = 30;

pub(super) fn answer(request: ViewRequest, core: Mailbox<Event>, tasks: &Tasks) {
    let ViewRequest::Panel { reply, .. } = request else {
        return;
    };
    tasks.spawn("listing the queue", async move {
        let (caller, outcome) = Caller::new();
        core.send(Event::Command(QueueCommand::List, caller)).await;
        let json = outcome.await.unwrap_or_default();
        if let Ok(Ok::<Vec<Waiting>, String>(files)) = serde_json::from_slice(&json) {
            // Whoever asked may have given up.
            let _ = reply.send(Panel {
                below: draw(&files),
                ..Panel::default()
            });
        }
    });
}

fn draw(files: &[Waiting]) -> Markup {
    html! {
        div.wide.queue {
            h2 { "What waits" }
            @if files.is_empty() {
                p { "Nothing waits." }
            } @else {
                table.stacking {
                    thead { tr { th { "scan time" } th { "name" } th { "to send" } th { "why" } } }
                    tbody {
                        @for file in files.iter().take(MOST_LISTED) {
                            @let layers = Vec::from_iter(file.layers.iter().map(Layer::to_string));
                            tr {
                                td { (file.scan_time) }
                                td { (file.name) }
                                td {
                                    @if !layers.is_empty() {
                                        (layers.join(", ")) " (" (Size(file.spool_bytes)) ") to " (file.shores.join(", "))
                                    }
                                }
                                td { (file.why) }
                            }
                        }
                    }
                }
                ul.note { (and_more(files.len(), MOST_LISTED, "uflink queue lists them")) }
            }
        }
    }
}
