//! What the status page shows of one ship, kept across restarts.

use std::path::PathBuf;
use std::{fs, io};

use maud::{Markup, html};
use serde::{Deserialize, Serialize};

use crate::formats::RadarFile;
use crate::link::message::Offer;
use crate::link::{Layer, PeerName};
use crate::products::alert::Alert;
use crate::products::picture::{self, HEIGHT, WIDTH};
use crate::radar::Position;
use crate::service::durable;
use crate::service::page::Panel;
use crate::service::status::label;
use crate::service::units::Size;

const PICTURE: &str = "latest.png";
const FILE: &str = "overview.json";
const DAY_SECONDS: u64 = 86_400;
/// A day of volumes in four layers each.
const MOST_ARRIVALS: usize = 1200;
const MOST_ALERTS_LISTED: usize = 6;

/// The chart of frame sizes has one column for every five minutes of a day.
const CHART_COLUMNS: i64 = 288;
const COLUMN_SECONDS: i64 = 300;
const CHART_HEIGHT: u64 = 100;

#[derive(Serialize, Deserialize)]
struct Newest {
    name: String,
    modified: i64,
}

/// What the picture shows.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct View {
    position: Option<Position>,
    /// The scan's time by its headers.
    time: Option<i64>,
    range_km: f64,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Overview {
    #[serde(skip)]
    folder: PathBuf,
    newest: Option<Newest>,
    view: Option<View>,
    /// The time of arrival and the frame's length, for the last day's files.
    arrivals: Vec<(i64, u64)>,
    alerts: Vec<String>,
}

impl Overview {
    pub(super) fn load(folder: PathBuf) -> Self {
        let stored: Self = durable::load(&folder.join(FILE)).unwrap_or_default();
        Self { folder, ..stored }
    }

    pub(super) fn newest_modified(&self) -> Option<i64> {
        Some(self.newest.as_ref()?.modified)
    }

    pub(super) fn picture(&self) -> Option<Vec<u8>> {
        fs::read(self.folder.join(PICTURE)).ok()
    }

    pub(super) fn add(&mut self, offer: &Offer, bytes: &[u8], now: i64) -> io::Result<()> {
        self.arrivals
            .retain(|&(time, _)| now.abs_diff(time) < DAY_SECONDS);
        self.arrivals.push((now, offer.frame_length));
        let surplus = self.arrivals.len().saturating_sub(MOST_ARRIVALS);
        self.arrivals.drain(..surplus);

        if offer.is_newest {
            let mut name = offer.file.name.to_string();
            if offer.file.layer() != Layer::Exact {
                name += &format!(" ({})", label(&offer.file.layer()));
            }
            self.newest = Some(Newest {
                name,
                modified: offer.file.modified.seconds,
            });
        }
        if offer.is_newest || self.view.is_none() {
            self.draw(bytes)?;
        }
        self.save()
    }

    /// A file that gives no picture leaves the last one in place.
    fn draw(&mut self, bytes: &[u8]) -> io::Result<()> {
        let Some(RadarFile { scan, .. }) = &RadarFile::parse(bytes) else {
            return Ok(());
        };
        let Some(picture) = picture::draw(scan) else {
            return Ok(());
        };
        self.view = Some(View {
            position: scan.position(),
            time: scan.time().map(jiff::Timestamp::as_second),
            range_km: picture.range_km,
        });
        durable::write(&self.folder.join(PICTURE), &picture.png)
    }

    /// After an outage alerts come newest first, so older ones do not replace newer.
    pub(super) fn set_alerts(&mut self, alerts: &[Alert]) -> io::Result<()> {
        let time = |alerts: &[Alert]| alerts.first().map(|alert| alert.time);
        if time(alerts) >= time(&self.current_alerts()) {
            self.alerts = alerts.iter().map(Alert::to_string).collect();
        }
        self.save()
    }

    fn save(&self) -> io::Result<()> {
        durable::save(&self.folder.join(FILE), self)
    }

    /// Alerts lapse when a later scan arrives without any.
    fn current_alerts(&self) -> Vec<Alert> {
        let scanned = self.view.and_then(|view| view.time).unwrap_or(0);
        let mut alerts: Vec<Alert> = self
            .alerts
            .iter()
            .filter_map(|line| line.parse().ok())
            .collect();
        alerts.retain(|alert| alert.time.is_none_or(|time| time.as_second() >= scanned));
        alerts
    }

    pub(super) fn panel(&self, ship: &PeerName, now: i64) -> Panel {
        let alerts = self.current_alerts();
        let mut panel = Panel {
            below_facts: html! { (self.chart(now)) (list(&alerts)) },
            ..Panel::default()
        };
        if let Some(newest) = &self.newest {
            panel.facts.push(("newest file", newest.name.clone()));
        }
        if let Some(view) = self.view {
            if let Some(position) = view.position {
                panel.facts.push(("position", describe(position)));
            }
            panel.beside = view.figure(ship, &alerts);
        }
        panel
    }

    fn chart(&self, now: i64) -> Markup {
        let largest = self
            .arrivals
            .iter()
            .map(|&(_, bytes)| bytes)
            .max()
            .unwrap_or(0);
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
                @for &(time, bytes) in &self.arrivals {
                    @let height = height(bytes);
                    rect x=(column(time)) y=(CHART_HEIGHT - height) width="0.9" height=(height) {
                        title { (Size(bytes)) }
                    }
                }
            }
            div.axis { span { "24 h ago" } span { "12 h ago" } span { "now" } }
        }
    }
}

impl View {
    fn figure(&self, ship: &PeerName, alerts: &[Alert]) -> Markup {
        html! {
            figure {
                img src={ "ships/" (ship) "/latest.png" }
                    alt={ "The latest reflectivity from " (ship) };
                svg viewBox={ "0 0 " (WIDTH) " " (HEIGHT) } {
                    @for points in alerts.iter().filter_map(|alert| self.outline(alert)) {
                        polygon points=(points) {}
                    }
                }
            }
        }
    }

    /// The alert's outline in the picture, as SVG points.
    fn outline(&self, alert: &Alert) -> Option<String> {
        let radar = self.position?;
        let mut points = Vec::new();
        for corner in &alert.outline {
            let (x, y) = picture::pixel_of(radar.offset_to(corner.position()), self.range_km);
            points.push(format!("{x:.1},{y:.1}"));
        }
        Some(points.join(" "))
    }
}

fn list(alerts: &[Alert]) -> Markup {
    html! {
        @if let Some(first) = alerts.first() {
            h3 {
                "Storm alerts: " (alerts.len())
                @if let Some(time) = first.time { ", at " (time) }
            }
            ul {
                @for alert in alerts.iter().take(MOST_ALERTS_LISTED) {
                    li { (alert.peak_dbz) " dBZ near " (describe(alert.middle())) }
                }
            }
        }
    }
}

fn describe(position: Position) -> String {
    let Position {
        latitude,
        longitude,
    } = position;
    let north_or_south = if latitude < 0.0 { 'S' } else { 'N' };
    let east_or_west = if longitude < 0.0 { 'W' } else { 'E' };
    format!(
        "{:.2}°{north_or_south} {:.2}°{east_or_west}",
        latitude.abs(),
        longitude.abs()
    )
}
