//! Choosing the view that suits a sweep, and giving it a title.

use super::canvas::{Canvas, Coverage};
use super::{ppi, rhi};
use crate::scan::{Scan, Shape, Tilt};

pub struct Picture {
    pub png: Vec<u8>,
    /// The range at the picture's edge. `None` for an RHI, which is no map.
    pub range_km: Option<f64>,
    pub coverage: Coverage,
}

/// `None` if the scan has no PPI or RHI with reflectivity. The picture reaches at least to
/// `least_range_km`.
pub fn draw(scan: &Scan, least_range_km: Option<f64>) -> Option<Picture> {
    let tilt = Tilt::lowest(scan)?;
    let reaches = tilt
        .rays
        .iter()
        .map(|ray| ray.range_km(ray.dbz.len() as f64));
    let range_km = reaches.fold(least_range_km.unwrap_or(1.0), f64::max);

    let mut canvas = Canvas::new();
    let mut map_range_km = None;
    match tilt.shape {
        Shape::Rhi => rhi::paint(&mut canvas, &tilt, range_km),
        Shape::Ppi => {
            ppi::paint(&mut canvas, &tilt, range_km);
            map_range_km = Some(range_km);
        }
        Shape::Vertical | Shape::Other => return None,
    }
    let coverage = canvas.explain();
    canvas.title(&title(scan, &tilt));
    canvas.scale();
    Some(Picture {
        png: canvas.to_png().ok()?,
        range_km: map_range_km,
        coverage,
    })
}

fn title(scan: &Scan, tilt: &Tilt) -> String {
    let kind = if tilt.shape == Shape::Rhi {
        "RHI"
    } else {
        "PPI"
    };
    let angle = in_tenths(tilt.angle);
    let time = tilt
        .time
        .map_or("time unknown".to_owned(), |time| time.to_string());
    format!(
        "{} {} {kind} at {angle} deg  {time}",
        scan.radar, tilt.field
    )
}

fn in_tenths(angle: f64) -> String {
    // Adding zero turns a negative zero into a plain one.
    let rounded = (10.0 * angle).round() / 10.0 + 0.0;
    format!("{rounded:.1}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_angle_that_rounds_to_zero_has_no_sign() {
        assert_eq!([-0.04, -0.06, 0.48].map(in_tenths), ["0.0", "-0.1", "0.5"]);
    }
}
