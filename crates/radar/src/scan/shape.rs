//! What surface a sweep's rays trace, whatever its file calls it.

/// Rays within this many degrees of the zenith count as vertical.
const NEAR_ZENITH: f64 = 10.0;
/// No ship rolls an antenna's elevation through more than this, from side to side.
const WIDEST_ROLL: f64 = 45.0;
/// A ship's yaw and roll take an RHI up to this far out of its plane.
const WIDEST_YAW: f64 = 10.0;
/// An antenna that moves by less than this stands still.
const STILL: f64 = 1.0;
/// With fewer rays than this, a sweep is taken to be what its file says.
const FEWEST_RAYS: usize = 10;
/// This share of a sweep's angles at each end may be strays.
const STRAY_ONE_IN: usize = 20;

/// The best for a picture is least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Shape {
    /// A circle or a sector at one elevation. Only this can be drawn as a map.
    Ppi,
    /// An upright plane, which may go on past the zenith.
    Rhi,
    /// Such as the cone of an aircraft's tail radar, or one fixed beam.
    Other,
    Vertical,
}

/// Where a ray points, in degrees.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Direction {
    pub azimuth: f64,
    pub elevation: f64,
}

/// Where most of some angles lie.
#[derive(Clone, Copy)]
pub(crate) struct Spread {
    pub low: f64,
    pub median: f64,
    pub high: f64,
}

impl Spread {
    /// All zero if there are no angles.
    pub(crate) fn of(angles: impl Iterator<Item = f64>) -> Self {
        let mut angles = Vec::from_iter(angles);
        angles.sort_by(f64::total_cmp);
        let at = |place: usize| angles.get(place).copied().unwrap_or(0.0);
        let strays = angles.len() / STRAY_ONE_IN;
        Self {
            low: at(strays),
            median: at(angles.len() / 2),
            high: at(angles.len().saturating_sub(1 + strays)),
        }
    }

    pub(crate) fn of_elevations(rays: &[Direction]) -> Self {
        // Some writers give 359.5° for half a degree below the horizon.
        Self::of(rays.iter().map(|ray| 90.0 + turn(90.0, ray.elevation)))
    }

    pub(crate) fn width(self) -> f64 {
        self.high - self.low
    }
}

impl Shape {
    pub(crate) fn of(rays: &[Direction], is_called_rhi: bool) -> Self {
        let elevations = Spread::of_elevations(rays);
        if elevations.low > 90.0 - NEAR_ZENITH && elevations.high < 90.0 + NEAR_ZENITH {
            return Self::Vertical;
        }
        if rays.len() < FEWEST_RAYS {
            return if is_called_rhi { Self::Rhi } else { Self::Ppi };
        }
        let plane = plane_azimuth(rays);
        let off_plane = Spread::of(rays.iter().map(|ray| angle_to_plane(ray, plane))).high;
        let climbs = elevations.width() > STILL;
        if is_called_rhi && off_plane <= WIDEST_YAW && (climbs || off_plane < STILL) {
            return Self::Rhi;
        }
        if off_plane < STILL / 2.0 {
            return if climbs { Self::Rhi } else { Self::Other };
        }
        if elevations.width() > WIDEST_ROLL || (is_called_rhi && climbs) {
            return Self::Other;
        }
        Self::Ppi
    }
}

/// The azimuth of the upright plane that the rays lie nearest to, on the side of the first ray.
pub(crate) fn plane_azimuth(rays: &[Direction]) -> f64 {
    // Doubling the azimuths makes opposite ones equal.
    let (mut sine, mut cosine) = (0.0, 0.0);
    for ray in rays {
        let weight = ray.elevation.to_radians().cos().powi(2);
        sine += weight * (2.0 * ray.azimuth).to_radians().sin();
        cosine += weight * (2.0 * ray.azimuth).to_radians().cos();
    }
    let azimuth = f64::atan2(sine, cosine).to_degrees() / 2.0;
    nearer_side(azimuth, rays.first().map_or(0.0, |ray| ray.azimuth))
}

/// `azimuth` or its opposite, whichever is nearer to `other`.
pub(crate) fn nearer_side(azimuth: f64, other: f64) -> f64 {
    if turn(azimuth, other).abs() > 90.0 {
        (azimuth + 180.0).rem_euclid(360.0)
    } else {
        azimuth.rem_euclid(360.0)
    }
}

fn angle_to_plane(ray: &Direction, plane: f64) -> f64 {
    let across = ray.elevation.to_radians().cos() * (ray.azimuth - plane).to_radians().sin();
    across.abs().asin().to_degrees()
}

/// Degrees from one angle to another, the shorter way round. Clockwise is positive.
pub(crate) fn turn(from: f64, to: f64) -> f64 {
    let turn = to - from;
    turn - 360.0 * (turn / 360.0).round()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `direction` is given the share of the sweep that has gone by.
    fn shape(is_called_rhi: bool, direction: impl Fn(f64) -> (f64, f64)) -> Shape {
        let mut rays = Vec::new();
        for ray in 0..180 {
            let (azimuth, elevation) = direction(f64::from(ray) / 180.0);
            rays.push(Direction { azimuth, elevation });
        }
        Shape::of(&rays, is_called_rhi)
    }

    #[test]
    fn a_circle_or_a_sector_is_a_ppi_even_in_a_heavy_sea() {
        assert_eq!(shape(false, |at| (360.0 * at, 0.5)), Shape::Ppi);
        assert_eq!(shape(false, |at| (100.0 + 8.0 * at, 359.8)), Shape::Ppi);
        let rolling = |at: f64| (360.0 * at, 0.5 + 18.0 * (20.0 * at).sin());
        assert_eq!(shape(false, rolling), Shape::Ppi);
    }

    #[test]
    fn the_rays_decide_and_not_the_name() {
        assert_eq!(shape(false, |at| (105.0, 30.0 * at)), Shape::Rhi);
        assert_eq!(shape(true, |at| (360.0 * at, 0.5)), Shape::Ppi);
        assert_eq!(shape(false, |at| (360.0 * at, 89.9)), Shape::Vertical);
        assert_eq!(shape(false, |_| (105.0, 2.0)), Shape::Other);
    }

    #[test]
    fn an_rhi_may_go_past_the_zenith_in_either_notation() {
        assert_eq!(shape(true, |at| (10.0, 180.0 * at)), Shape::Rhi);
        let turning_round = |at: f64| {
            let azimuth = if at < 0.5 { 10.0 } else { 190.0 };
            (azimuth, 90.0 - (90.0 - 180.0 * at).abs())
        };
        assert_eq!(shape(true, turning_round), Shape::Rhi);
    }

    #[test]
    fn a_tail_radars_cone_is_neither() {
        let cone = |at: f64| {
            let (across, up) = (360.0 * at).to_radians().sin_cos();
            let (ahead, aside) = 20f64.to_radians().sin_cos();
            let azimuth = f64::atan2(across * aside, ahead).to_degrees();
            (azimuth, (up * aside).asin().to_degrees())
        };
        assert_eq!(shape(true, cone), Shape::Other);
        assert_eq!(shape(false, cone), Shape::Other);
    }
}
