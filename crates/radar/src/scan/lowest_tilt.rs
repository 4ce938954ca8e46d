//! The lowest reflectivity sweep in physical units, for pictures and alerts.

use jiff::Timestamp;

use super::field::FieldName;
use super::gates::Gates;
use super::position::Position;
use super::shape::{Shape, turn};
use super::volume::{Ray, Scan, usual_step};

pub(crate) struct TiltRay {
    /// Degrees clockwise from north, from 0 up to 360.
    pub azimuth: f64,
    /// Degrees above the horizon. In an RHI it goes on past 90 on the far side of the zenith.
    pub elevation: f64,
    first_gate_km: f64,
    spacing_km: f64,
    /// NaN where the gate is missing.
    pub dbz: Vec<f32>,
}

impl TiltRay {
    fn new(ray: &Ray, gates: &Gates) -> Self {
        let dbz = gates.values().map(|value| value.unwrap_or(f64::NAN) as f32);
        Self {
            azimuth: ray.azimuth,
            elevation: ray.elevation,
            first_gate_km: gates.ranges.first_gate_m / 1000.0,
            spacing_km: gates.ranges.spacing_m / 1000.0,
            dbz: dbz.collect(),
        }
    }

    pub(crate) fn range_km(&self, gate: f64) -> f64 {
        self.first_gate_km + gate * self.spacing_km
    }

    /// By the nearest gate. `None` beyond either end of the ray.
    pub(crate) fn dbz_at(&self, range_km: f64) -> Option<f32> {
        let gate = ((range_km - self.first_gate_km) / self.spacing_km).round() as i64;
        self.dbz.get(usize::try_from(gate).ok()?).copied()
    }

    /// Degrees of azimuth to another ray, the shorter way round.
    pub(crate) fn turn_to(&self, other: &Self) -> f64 {
        turn(self.azimuth, other.azimuth).abs()
    }
}

pub(crate) struct Tilt {
    pub field: FieldName,
    pub time: Option<Timestamp>,
    pub position: Option<Position>,
    pub shape: Shape,
    /// The elevation, or the azimuth of an RHI.
    pub angle: f64,
    pub rays: Vec<TiltRay>,
}

impl Tilt {
    pub(crate) fn lowest(scan: &Scan) -> Option<Self> {
        let sweep = scan.lowest_sweep()?;
        let field = sweep.reflectivity()?;
        let mut rays = Vec::new();
        for ray in &sweep.rays {
            rays.extend(ray.field(field).map(|gates| TiltRay::new(ray, gates)));
        }
        let shape = sweep.shape();
        let mut angle = sweep.held_angle;
        if shape == Shape::Rhi {
            angle = sweep.plane_azimuth();
            for ray in &mut rays {
                if turn(angle, ray.azimuth).abs() > 90.0 {
                    ray.elevation = 180.0 - ray.elevation;
                }
                ray.azimuth = angle;
            }
        }
        Some(Self {
            field,
            time: sweep.time().or_else(|| scan.time()),
            position: sweep.position().or_else(|| scan.position()),
            shape,
            angle,
            rays,
        })
    }

    /// The median step between neighbouring rays, in degrees.
    pub(crate) fn ray_spacing(&self) -> f64 {
        let step = |pair: &[TiltRay]| {
            pair[0]
                .turn_to(&pair[1])
                .hypot(pair[0].elevation - pair[1].elevation)
        };
        usual_step(self.rays.windows(2).map(step).collect())
    }
}
