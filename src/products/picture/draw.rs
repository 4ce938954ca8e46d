//! Choosing the view that suits a sweep, and giving it a title.

use super::canvas::Canvas;
use super::{plan, section};
use crate::radar::{Scan, Tilt};

pub(crate) struct Picture {
    pub png: Vec<u8>,
    /// The range at the picture's edge. `None` for an RHI, which is no map.
    pub range_km: Option<f64>,
}

/// `None` if the scan has no reflectivity. The picture reaches at least to `least_range_km`.
pub(crate) fn draw(scan: &Scan, least_range_km: Option<f64>) -> Option<Picture> {
    let tilt = Tilt::lowest(scan)?;
    let reaches = tilt
        .rays
        .iter()
        .map(|ray| ray.range_km(ray.dbz.len() as f64));
    let range_km = reaches.fold(least_range_km.unwrap_or(1.0), f64::max);
    let kind = if tilt.is_rhi { "RHI" } else { "PPI" };
    let time = tilt
        .time
        .map_or("time unknown".to_owned(), |time| time.to_string());
    // Adding zero turns a negative zero into a plain one.
    let angle = (10.0 * tilt.angle).round() / 10.0 + 0.0;
    let title = format!(
        "{} {} {kind} at {angle:.1} deg  {time}",
        scan.radar, tilt.field
    );

    let mut canvas = Canvas::new();
    let mut map_range_km = None;
    if tilt.is_rhi {
        section::paint(&mut canvas, &tilt, range_km);
    } else {
        plan::paint(&mut canvas, &tilt, range_km);
        map_range_km = Some(range_km);
    }
    canvas.title(&title);
    canvas.scale();
    Some(Picture {
        png: canvas.to_png().ok()?,
        range_km: map_range_km,
    })
}
