//! Storm outlines small enough for a text message.

mod cells;
mod geojson;
mod outline;
mod polygon;
mod text;

pub(crate) use geojson::feature_collection;
pub(crate) use outline::Point;
#[cfg(feature = "unstable")]
pub(crate) use text::with_check;

use crate::uf::{Position, Tilt, Volume};

pub(crate) const DEFAULT_DBZ: f32 = 40.0;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Alert {
    pub time: Option<jiff::Timestamp>,
    /// To the nearest half dB.
    pub peak_dbz: f32,
    /// Anticlockwise, without the closing point.
    pub outline: Vec<Point>,
}

impl Alert {
    /// The mean of the outline's corners.
    pub(crate) fn middle(&self) -> Position {
        let mean = |part: fn(&Point) -> i32| {
            self.outline.iter().map(part).sum::<i32>() / self.outline.len().max(1) as i32
        };
        Point {
            east: (mean(|point| point.east) + 18_000).rem_euclid(36_000) - 18_000,
            north: mean(|point| point.north),
        }
        .position()
    }
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum AlertError {
    #[error("this is not a UF volume")]
    NotUf,
    #[error(
        "the volume has no PPI sweep with reflectivity (DZ, CZ, ZH, DB or ZT), so it has no storm outlines"
    )]
    NoReflectivity,
    #[error(
        "the volume's headers hold no valid position, so its storms cannot be placed; check the radar's navigation feed"
    )]
    NoPosition,
    #[error("{0:?} is not a character of an alert; check the text for typing errors")]
    BadCharacter(char),
    #[error(
        "the alert fails its check; look for a mistyped, missing or swapped character (case matters)"
    )]
    Mistyped,
}

/// The storms on the lowest tilt that reach `dbz`, strongest first.
pub(crate) fn find(file: &[u8], dbz: f32) -> Result<Vec<Alert>, AlertError> {
    let volume = Volume::parse(file).ok_or(AlertError::NotUf)?;
    let tilt = Tilt::lowest(&volume)
        .filter(|tilt| !tilt.is_rhi)
        .ok_or(AlertError::NoReflectivity)?;
    let radar = tilt.position.ok_or(AlertError::NoPosition)?;
    let mut cells = cells::find(&tilt, dbz);
    cells.sort_by(|a, b| {
        b.peak_dbz
            .total_cmp(&a.peak_dbz)
            .then(b.area_km2.total_cmp(&a.area_km2))
    });
    let alert = |cell: cells::Cell| {
        let corners = cell
            .corners_km
            .into_iter()
            .map(|(east, north)| radar.moved(east, north));
        Alert {
            time: tilt.time,
            peak_dbz: (cell.peak_dbz * 2.0).round() / 2.0,
            outline: outline::enclose(corners),
        }
    };
    Ok(cells.into_iter().map(alert).collect())
}
