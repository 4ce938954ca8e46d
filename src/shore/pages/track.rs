//! A plot of where a ship has been, with what has arrived of each volume along the way.

use maud::{Markup, html};
use uflink_protocol::time::wall_text;
use uflink_radar::scan::Position;

use super::window::{Progress, Window};

const WIDTH: f64 = 400.0;
const HEIGHT: f64 = 260.0;
const MARGIN: f64 = 16.0;
/// In degrees of latitude. A ship that holds its station is not enlarged beyond this.
const LEAST_HEIGHT: f64 = 0.05;
const KM_A_DEGREE: f64 = 111.2;

/// A time in seconds since 1970, and the position then. The longitude goes on past 180°, so that a
/// track can cross the date line.
type Fix = (i64, Position);

pub(super) fn draw(window: &Window) -> Markup {
    let fixes = fixes(window);
    let (Some(&(_, first)), Some(&(_, last))) = (fixes.first(), fixes.last()) else {
        return html! {};
    };
    let map = Map::around(&fixes);
    let mut dots = Vec::new();
    for file in window.marked() {
        dots.extend(position_at(&fixes, file.record.time).map(|it| (file, map.point_of(it))));
    }
    let points = Vec::from_iter(dots.iter().map(|(_, (x, y))| format!("{x:.1},{y:.1}")));
    // The worst are drawn last, so that no other hides them.
    dots.sort_by_key(|(file, _)| std::cmp::Reverse(Progress::of(file)));
    let (end_x, end_y) = map.point_of(last);
    html! {
        div {
            h3 { "The track in that time, " (format!("{:.0}", map.width_km())) " km across, with north up" }
            svg.track viewBox={ "0 0 " (WIDTH) " " (HEIGHT) } role="img" aria-label="the ship's track" {
                polyline points=(points.join(" ")) {}
                @for (file, (x, y)) in &dots {
                    @let progress = Progress::of(file);
                    circle class=(progress) cx=(format!("{x:.1}")) cy=(format!("{y:.1}")) r="3.5" {
                        title { (wall_text(file.record.time)) ": " (progress.meaning()) }
                    }
                }
                circle.end cx=(format!("{end_x:.1}")) cy=(format!("{end_y:.1}")) r="8" {}
            }
            p.note {
                "From " (describe(first)) " to the ring, at " (describe(last)) ". "
                "A volume of which nothing has arrived is placed by its time."
            }
        }
    }
}

fn fixes(window: &Window) -> Vec<Fix> {
    let mut fixes: Vec<Fix> = Vec::new();
    for file in window.volumes {
        let Some(mut position) = file.record.position else {
            continue;
        };
        if let Some((_, before)) = fixes.last() {
            position.longitude = before.longitude + wrapped(position.longitude - before.longitude);
        }
        fixes.push((file.record.time, position));
    }
    fixes
}

/// `None` before the first fix and after the last.
fn position_at(fixes: &[Fix], time: i64) -> Option<Position> {
    let next = fixes.partition_point(|&(fixed, _)| fixed < time);
    let &(later, to) = fixes.get(next)?;
    if later == time {
        return Some(to);
    }
    let (earlier, from) = fixes[next.checked_sub(1)?];
    let share = time.abs_diff(earlier) as f64 / later.abs_diff(earlier) as f64;
    Some(Position {
        latitude: from.latitude + share * (to.latitude - from.latitude),
        longitude: from.longitude + share * (to.longitude - from.longitude),
    })
}

/// A plain projection that is true to scale at its middle.
struct Map {
    middle: Position,
    /// How long a degree of longitude is there, in degrees of latitude.
    narrowing: f64,
    units_a_degree: f64,
}

impl Map {
    fn around(fixes: &[Fix]) -> Self {
        let middle_and_span = |part: fn(&Position) -> f64| {
            let values = fixes.iter().map(|(_, position)| part(position));
            let least = values.clone().fold(f64::MAX, f64::min);
            let most = values.fold(f64::MIN, f64::max);
            (least.midpoint(most), most - least)
        };
        let (latitude, height) = middle_and_span(|it| it.latitude);
        let (longitude, width) = middle_and_span(|it| it.longitude);
        let narrowing = latitude.to_radians().cos();
        let up = (HEIGHT - 2.0 * MARGIN) / height.max(LEAST_HEIGHT);
        let across = (WIDTH - 2.0 * MARGIN) / (width * narrowing).max(LEAST_HEIGHT);
        Self {
            middle: Position {
                latitude,
                longitude,
            },
            narrowing,
            units_a_degree: up.min(across),
        }
    }

    fn point_of(&self, position: Position) -> (f64, f64) {
        let east = (position.longitude - self.middle.longitude) * self.narrowing;
        let north = position.latitude - self.middle.latitude;
        (
            WIDTH / 2.0 + east * self.units_a_degree,
            HEIGHT / 2.0 - north * self.units_a_degree,
        )
    }

    fn width_km(&self) -> f64 {
        WIDTH / self.units_a_degree * KM_A_DEGREE
    }
}

/// The same longitude, from -180° to 180°.
fn wrapped(degrees: f64) -> f64 {
    (degrees + 180.0).rem_euclid(360.0) - 180.0
}

/// Like `21.25°N 158.50°W`.
pub(super) fn describe(position: Position) -> String {
    let (latitude, longitude) = (position.latitude, wrapped(position.longitude));
    let north_or_south = if latitude < 0.0 { 'S' } else { 'N' };
    let east_or_west = if longitude < 0.0 { 'W' } else { 'E' };
    format!(
        "{:.2}°{north_or_south} {:.2}°{east_or_west}",
        latitude.abs(),
        longitude.abs()
    )
}
