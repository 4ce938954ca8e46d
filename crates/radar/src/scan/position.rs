//! Places on Earth.

use serde::{Deserialize, Serialize};

const EARTH_RADIUS_KM: f64 = 6371.0;

/// Degrees north and east.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Position {
    /// From -90 to 90.
    pub latitude: f64,
    /// From -180 to 180.
    pub longitude: f64,
}

/// Kilometres over the ground.
#[derive(Clone, Copy, Debug)]
pub struct Offset {
    pub east: f64,
    pub north: f64,
}

impl Position {
    /// `None` off the globe, and at exactly 0°, 0°, which is what an unset header holds.
    pub(crate) fn new(latitude: f64, mut longitude: f64) -> Option<Self> {
        let is_on_globe = latitude.abs() <= 90.0 && longitude.abs() <= 360.0;
        let is_unset = latitude == 0.0 && longitude == 0.0;
        if !is_on_globe || is_unset {
            return None;
        }
        if longitude.abs() > 180.0 {
            longitude -= 360.0 * longitude.signum();
        }
        Some(Self {
            latitude,
            longitude,
        })
    }

    /// The point at this offset along a great circle. Its longitude is not wrapped,
    /// so that an outline stays continuous across the 180° meridian.
    pub(crate) fn moved(self, offset: Offset) -> Self {
        let arc = offset.east.hypot(offset.north) / EARTH_RADIUS_KM;
        let bearing = offset.east.atan2(offset.north);
        let from = self.latitude.to_radians();
        let sine = from.sin() * arc.cos() + from.cos() * arc.sin() * bearing.cos();
        let to = sine.clamp(-1.0, 1.0).asin();
        let eastward = bearing.sin() * arc.sin() * from.cos();
        let turn = eastward.atan2(arc.cos() - from.sin() * to.sin());
        Self {
            latitude: to.to_degrees(),
            longitude: self.longitude + turn.to_degrees(),
        }
    }

    /// The inverse of [`Self::moved`].
    #[doc(hidden)]
    pub fn offset_to(self, other: Self) -> Offset {
        let from = self.latitude.to_radians();
        let to = other.latitude.to_radians();
        let turn = (other.longitude - self.longitude).to_radians();
        // The other point as a unit vector, in the directions that hold at this one.
        let east = turn.sin() * to.cos();
        let north = from.cos() * to.sin() - from.sin() * to.cos() * turn.cos();
        let up = from.sin() * to.sin() + from.cos() * to.cos() * turn.cos();
        let distance = EARTH_RADIUS_KM * east.hypot(north).atan2(up);
        let bearing = east.atan2(north);
        Offset {
            east: distance * bearing.sin(),
            north: distance * bearing.cos(),
        }
    }
}
