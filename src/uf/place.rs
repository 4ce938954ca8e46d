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

impl Position {
    /// `None` off the globe, and at exactly 0°, 0°, which is what an unset header holds.
    pub(crate) fn new(latitude: f64, longitude: f64) -> Option<Self> {
        let valid = latitude.abs() <= 90.0
            && longitude.abs() <= 360.0
            && (latitude, longitude) != (0.0, 0.0);
        let longitude = if longitude.abs() > 180.0 {
            longitude - 360.0 * longitude.signum()
        } else {
            longitude
        };
        valid.then_some(Self {
            latitude,
            longitude,
        })
    }

    /// The point at this offset along a great circle. Its longitude is not wrapped,
    /// so that an outline stays continuous across the 180° meridian.
    pub(crate) fn moved(self, east_km: f64, north_km: f64) -> Self {
        let (arc, bearing) = (
            east_km.hypot(north_km) / EARTH_RADIUS_KM,
            east_km.atan2(north_km),
        );
        let from = self.latitude.to_radians();
        let to = (from.sin() * arc.cos() + from.cos() * arc.sin() * bearing.cos())
            .clamp(-1.0, 1.0)
            .asin();
        let turn =
            (bearing.sin() * arc.sin() * from.cos()).atan2(arc.cos() - from.sin() * to.sin());
        Self {
            latitude: to.to_degrees(),
            longitude: self.longitude + turn.to_degrees(),
        }
    }

    /// Kilometres east and north to `other`: the inverse of [`Self::moved`].
    pub(crate) fn offset_to(self, other: Self) -> (f64, f64) {
        let (from, to) = (self.latitude.to_radians(), other.latitude.to_radians());
        let turn = (other.longitude - self.longitude).to_radians();
        let east = turn.sin() * to.cos();
        let north = from.cos() * to.sin() - from.sin() * to.cos() * turn.cos();
        let arc = east
            .hypot(north)
            .atan2(from.sin() * to.sin() + from.cos() * to.cos() * turn.cos());
        let bearing = east.atan2(north);
        (
            EARTH_RADIUS_KM * arc * bearing.sin(),
            EARTH_RADIUS_KM * arc * bearing.cos(),
        )
    }
}
