//! Turning an antenna's angles relative to its platform into azimuth and elevation, as the
//! CfRadial specification does after Lee et al. (1994).
//!
//! On the platform, x points to the right, y ahead and z up. All angles are in degrees.

use crate::scan::Direction;

/// The axis that the antenna turns about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Axis {
    /// Upright, as on a ship. Rotation is clockwise from the bow.
    Z,
    /// Along the platform. Rotation starts on the right and goes upwards.
    Y,
    /// Along the platform, as in a tail radar. Rotation starts upwards and goes to the right.
    YPrime,
    /// Across the platform. Rotation starts upwards and goes ahead.
    X,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Attitude {
    pub heading: f64,
    pub roll: f64,
    pub pitch: f64,
}

impl Axis {
    pub(super) fn named(name: &str) -> Option<Self> {
        match name.to_lowercase().as_str() {
            "axis_z" | "" => Some(Self::Z),
            "axis_y" => Some(Self::Y),
            "axis_y_prime" => Some(Self::YPrime),
            "axis_x" => Some(Self::X),
            _ => None,
        }
    }

    pub(super) fn direction(self, rotation: f64, tilt: f64, attitude: Attitude) -> Direction {
        let (sine, cosine) = rotation.to_radians().sin_cos();
        let (along, across) = tilt.to_radians().sin_cos();
        let (x, y, z) = match self {
            Self::Z => (sine * across, cosine * across, along),
            Self::Y => (cosine * across, along, sine * across),
            Self::YPrime => (sine * across, along, cosine * across),
            Self::X => (along, sine * across, cosine * across),
        };
        let (z, x) = rotated(z, x, attitude.roll);
        let (y, z) = rotated(y, z, attitude.pitch);
        Direction {
            azimuth: (x.atan2(y).to_degrees() + attitude.heading).rem_euclid(360.0),
            elevation: z.clamp(-1.0, 1.0).asin().to_degrees(),
        }
    }
}

/// Turns a vector from its first coordinate's axis towards its second's.
fn rotated(first: f64, second: f64, degrees: f64) -> (f64, f64) {
    let (sine, cosine) = degrees.to_radians().sin_cos();
    (
        first * cosine - second * sine,
        first * sine + second * cosine,
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `attitude` is heading, roll and pitch.
    fn pointing(axis: Axis, rotation: f64, tilt: f64, attitude: [f64; 3]) -> [f64; 2] {
        let [heading, roll, pitch] = attitude;
        let direction = axis.direction(
            rotation,
            tilt,
            Attitude {
                heading,
                roll,
                pitch,
            },
        );
        [direction.azimuth, direction.elevation].map(|angle| (angle * 1e6).round() / 1e6)
    }

    #[test]
    fn a_ships_beam_follows_its_heading_roll_and_pitch() {
        assert_eq!(pointing(Axis::Z, 15.0, 0.5, [90.0, 0.0, 0.0]), [105.0, 0.5]);
        // With the left side up, a beam to the right points down.
        assert_eq!(pointing(Axis::Z, 90.0, 1.0, [0.0, 5.0, 0.0]), [90.0, -4.0]);
        assert_eq!(pointing(Axis::Z, 0.0, 1.0, [30.0, 0.0, 3.0]), [30.0, 4.0]);
    }

    #[test]
    fn each_axis_starts_its_rotation_where_the_specification_says() {
        let level = [0.0; 3];
        assert_eq!(pointing(Axis::Y, 30.0, 0.0, level), [90.0, 30.0]);
        assert_eq!(pointing(Axis::YPrime, 30.0, 0.0, level), [90.0, 60.0]);
        assert_eq!(pointing(Axis::YPrime, 90.0, 20.0, level), [70.0, 0.0]);
        assert_eq!(pointing(Axis::X, 30.0, 0.0, [10.0, 0.0, 0.0]), [10.0, 60.0]);
    }
}
