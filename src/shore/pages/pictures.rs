//! The newest picture and the loop, as the page shows them.

use maud::{Markup, html};
use uflink_protocol::time::{seconds_since, wall_text};
use uflink_radar::products::picture::{HEIGHT, WIDTH, colour_scale};

use super::picture_loop::LoopPicture;
use crate::service::settings::units::rough_duration;
use crate::service::status::ship_status::is_ahead;

/// `base` leads from the page to the ship's pictures.
pub(super) fn newest(still: &LoopPicture, outlines: &[String], base: &str, now: i64) -> Markup {
    html! {
        figure.newest {
            div.picture {
                // The number makes a browser fetch a new picture, and only a new one.
                img src={ (base) "/latest.png?" (still.number) } alt="Reflectivity";
                svg viewBox={ "0 0 " (WIDTH) " " (HEIGHT) } {
                    @for points in outlines {
                        polygon points=(points) {}
                    }
                }
            }
            (scale())
            figcaption { (caption(still, now)) }
        }
    }
}

/// Without the script, this is a list of links to the pictures.
pub(super) fn player(stills: &[LoopPicture], base: &str, now: i64) -> Markup {
    let time = |still: Option<&LoopPicture>| still.and_then(|it| it.view.time).map(wall_text);
    html! {
        div.loop {
            h3 {
                (stills.len()) " pictures"
                @if let (Some(first), Some(last)) = (time(stills.first()), time(stills.last())) {
                    " from " (first) " to " (last)
                }
                ", with storms outlined"
            }
            div #player hidden {
                figure {
                    div.picture #frame tabindex="0" role="group" aria-label="The loop; space plays and pauses, and the arrows step" {
                        img alt="Reflectivity" hidden;
                        svg viewBox={ "0 0 " (WIDTH) " " (HEIGHT) } {}
                    }
                    (scale())
                    figcaption { "Loading the pictures" }
                }
                div.controls {
                    button #back type="button" { "Back" }
                    button #play type="button" { "Play" }
                    button #forward type="button" { "Next" }
                    input #position type="range" min="0" aria-label="Picture";
                }
            }
            ol #frames {
                @for still in stills {
                    li data-time=[still.view.time] data-outlines=(still.outlines.join(";")) {
                        a href={ (base) "/pictures/" (still.number) } { (caption(still, now)) }
                    }
                }
            }
        }
    }
}

fn caption(still: &LoopPicture, now: i64) -> Markup {
    html! {
        @if let Some(time) = still.view.time {
            "Scanned " time { (wall_text(time)) } ", "
            @if is_ahead(time, now) {
                span.doubtful { (rough_duration(seconds_since(now, time))) " ahead of this host's clock" } " "
            } @else {
                (rough_duration(seconds_since(time, now))) " ago "
            }
        } @else {
            "Scan time unknown "
        }
        span class={ "layer " (still.layer) } { (still.layer) }
        @if let Some(coverage) = still.view.coverage {
            @if !coverage.has_echo { "; no echo" }
            @if coverage.has_unscanned { "; the hatched part was not scanned" }
        }
    }
}

/// The picture's own scale is too small to read on a phone.
fn scale() -> Markup {
    html! {
        div.scale aria-label="The colours, in dBZ" {
            @for (place, (dbz, colour)) in colour_scale().enumerate() {
                span style=(format!("border-color: #{colour:06x}")) {
                    @if place == 0 { "dBZ" } @else if place % 2 == 0 { (dbz) }
                }
            }
        }
    }
}
