//! A scan's storms, each as an alert.

use jiff::Timestamp;

use super::point::Point;
use super::{cells, outline};
use crate::scan::{Defect, Position, Scan, Shape, Tilt};

pub const DEFAULT_DBZ: f32 = 40.0;

#[derive(Clone, Debug, PartialEq)]
pub struct Alert {
    pub time: Option<Timestamp>,
    /// To the nearest half dB.
    pub peak_dbz: f32,
    /// Anticlockwise, without the closing point.
    pub outline: Vec<Point>,
}

impl Alert {
    /// The mean of the outline's corners.
    pub fn middle(&self) -> Position {
        let count = self.outline.len().max(1) as i32;
        let mean = Point {
            east: self.outline.iter().map(|point| point.east).sum::<i32>() / count,
            north: self.outline.iter().map(|point| point.north).sum::<i32>() / count,
        };
        mean.moved(-mean.excess(), 0).position()
    }
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum AlertError {
    #[error("this is not a radar volume")]
    NoVolume,
    #[error(transparent)]
    Defect(#[from] Defect),
    #[error(
        "the volume has no PPI sweep with reflectivity (DZ, CZ, ZH, DB or ZT), \
         so it has no storm outlines"
    )]
    NoReflectivity,
    #[error(
        "the volume's rays point upwards, along one line or round an aircraft; \
         storms are outlined only on a PPI sweep"
    )]
    NoMap,
    #[error("{0:?} is not a character of an alert; check the text for typing errors")]
    BadCharacter(char),
    #[error(
        "the alert fails its check; \
         look for a mistyped, missing or swapped character (case matters)"
    )]
    Mistyped,
}

/// The storms on the lowest tilt that reach `dbz`, strongest first.
pub fn find(scan: &Scan, dbz: f32) -> Result<Vec<Alert>, AlertError> {
    scan.check()?;
    let tilt = Tilt::lowest(scan).ok_or(AlertError::NoReflectivity)?;
    match tilt.shape {
        Shape::Ppi => {}
        Shape::Rhi => return Err(AlertError::NoReflectivity),
        Shape::Vertical | Shape::Other => return Err(AlertError::NoMap),
    }
    let radar = tilt.position.ok_or(Defect::NoPosition)?;
    let mut cells = cells::find(&tilt, dbz);
    cells.sort_by(|a, b| {
        b.peak_dbz
            .total_cmp(&a.peak_dbz)
            .then(b.area_km2.total_cmp(&a.area_km2))
    });
    let alert = |cell: cells::Cell| Alert {
        time: tilt.time,
        peak_dbz: (cell.peak_dbz * 2.0).round() / 2.0,
        outline: outline::enclose(cell.corners.into_iter().map(|offset| radar.moved(offset))),
    };
    Ok(cells.into_iter().map(alert).collect())
}
