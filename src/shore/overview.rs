//! What the status page shows of one ship, kept across restarts.

use std::io;
use std::path::Path;

use maud::html;
use serde::{Deserialize, Serialize};

use crate::formats::RadarFile;
use crate::link::PeerName;
use crate::link::message::{Fidelity, Offer};
use crate::products::alert::Alert;
use crate::products::picture::{self, HEIGHT, WIDTH};
use crate::radar::Position;
use crate::service::page::Panel;
use crate::service::units::Size;
use crate::service::{durable, wall_seconds};

pub(super) const PICTURE: &str = "latest.png";
const FILE: &str = "overview.json";
const DAY: i64 = 86_400;
const MOST_ARRIVALS: usize = 600;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Newest {
    name: String,
    pub modified: i64,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct View {
    position: Option<Position>,
    /// The scan's time by its headers.
    time: Option<i64>,
    range_km: f64,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Overview {
    pub newest: Option<Newest>,
    view: Option<View>,
    /// The time of arrival and the frame's length, for the last day's files.
    arrivals: Vec<(i64, u64)>,
    alerts: Vec<String>,
}

impl Overview {
    pub(super) fn load(folder: &Path) -> Self {
        durable::load(&folder.join(FILE)).unwrap_or_default()
    }

    pub(super) fn add(&mut self, offer: &Offer, bytes: &[u8], folder: &Path) -> io::Result<()> {
        let now = wall_seconds();
        self.arrivals
            .retain(|&(time, _)| now.abs_diff(time) < DAY as u64);
        self.arrivals
            .drain(..self.arrivals.len().saturating_sub(MOST_ARRIVALS - 1));
        self.arrivals.push((now, offer.frame_length));
        if offer.is_newest {
            let note = if offer.file.fidelity == Fidelity::Exact {
                ""
            } else {
                " (reduced)"
            };
            self.newest = Some(Newest {
                name: format!("{}{note}", offer.file.name),
                modified: offer.file.modified.seconds,
            });
        }
        if let Some(volume) =
            RadarFile::parse(bytes).filter(|_| offer.is_newest || self.view.is_none())
            && let Some(picture) = picture::draw(&volume.scan)
        {
            let time = volume.scan.time().map(jiff::Timestamp::as_second);
            self.view = Some(View {
                position: volume.scan.position(),
                time,
                range_km: picture.range_km,
            });
            durable::write(&folder.join(PICTURE), &picture.png)?;
        }
        durable::save(&folder.join(FILE), self)
    }

    /// After an outage alerts come newest first, so older ones do not replace newer.
    pub(super) fn set_alerts(&mut self, alerts: &[Alert], folder: &Path) -> io::Result<()> {
        if alerts.first().map(|alert| alert.time)
            >= self.current_alerts().first().map(|alert| alert.time)
        {
            self.alerts = alerts.iter().map(Alert::to_string).collect();
        }
        durable::save(&folder.join(FILE), self)
    }

    /// Alerts lapse when a later scan arrives without any.
    fn current_alerts(&self) -> Vec<Alert> {
        let scanned = self.view.and_then(|view| view.time).unwrap_or(0);
        let alerts = self
            .alerts
            .iter()
            .filter_map(|line| line.parse::<Alert>().ok());
        alerts
            .filter(|alert| alert.time.is_none_or(|time| time.as_second() >= scanned))
            .collect()
    }

    pub(super) fn panel(&self, ship: &PeerName) -> Panel {
        let position = self.view.and_then(|view| view.position);
        let facts = [
            (
                "newest file",
                self.newest.as_ref().map(|newest| newest.name.clone()),
            ),
            ("position", position.map(describe)),
        ];
        let (alerts, now) = (self.current_alerts(), wall_seconds());
        let largest = self
            .arrivals
            .iter()
            .map(|&(_, bytes)| bytes)
            .max()
            .unwrap_or(0);
        let below_facts = html! {
            h3 { "Frame sizes over the last day, up to " (Size(largest)) }
            svg.sizes viewBox="0 0 288 100" preserveAspectRatio="none" role="img" aria-label="frame sizes" {
                @for &(time, bytes) in &self.arrivals {
                    @let height = (bytes.saturating_mul(100) / largest.max(1)).max(1);
                    rect x=(287 - now.saturating_sub(time) / 300) y=(100 - height) width="0.9" height=(height) { title { (Size(bytes)) } }
                }
            }
            div.axis { span { "24 h ago" } span { "12 h ago" } span { "now" } }
            @if let Some(first) = alerts.first() {
                h3 { "Storm alerts: " (alerts.len()) @if let Some(time) = first.time { ", at " (time) } }
                ul { @for alert in alerts.iter().take(6) { li { (alert.peak_dbz) " dBZ near " (describe(alert.middle())) } } }
            }
        };
        let beside = html! {
            @if let Some(view) = self.view {
                figure {
                    img src={ "ships/" (ship) "/latest.png" } alt={ "The latest reflectivity from " (ship) };
                    svg viewBox={ "0 0 " (WIDTH) " " (HEIGHT) } {
                        @for points in alerts.iter().filter_map(|alert| view.pixels(alert)) { polygon points=(points) {} }
                    }
                }
            }
        };
        Panel {
            facts: facts
                .into_iter()
                .filter_map(|(label, fact)| Some((label, fact?)))
                .collect(),
            below_facts,
            beside,
        }
    }
}

impl View {
    /// The alert's outline in the picture, as SVG points.
    fn pixels(&self, alert: &Alert) -> Option<String> {
        let radar = self.position?;
        let mut points = Vec::new();
        for corner in &alert.outline {
            let (x, y) = picture::pixel_of(radar.offset_to(corner.position()), self.range_km);
            points.push(format!("{x:.1},{y:.1}"));
        }
        Some(points.join(" "))
    }
}

fn describe(
    Position {
        latitude,
        longitude,
    }: Position,
) -> String {
    format!(
        "{:.2}°{} {:.2}°{}",
        latitude.abs(),
        if latitude < 0.0 { 'S' } else { 'N' },
        longitude.abs(),
        if longitude < 0.0 { 'W' } else { 'E' }
    )
}
