//! The lowest reflectivity sweep in physical units, for pictures and alerts.

use super::{FieldName, FieldRun, Position, Record, Volume, word};

pub(crate) struct TiltRay {
    /// Degrees clockwise from north, from 0 up to 360.
    pub azimuth: f64,
    /// Degrees above the horizon.
    pub elevation: f64,
    pub first_gate_km: f64,
    pub spacing_km: f64,
    /// NaN where the gate is missing.
    pub dbz: Vec<f32>,
}

impl TiltRay {
    fn read(record: Record, run: &FieldRun) -> Self {
        let (first, spacing) = record.ranges(run);
        let scale = f32::from(record.scale(run));
        let physical = |value: i16| {
            if record.is_missing(value) {
                f32::NAN
            } else {
                f32::from(value) / scale
            }
        };
        Self {
            azimuth: record.degrees(word::AZIMUTH).rem_euclid(360.0),
            elevation: record.degrees(word::ELEVATION),
            first_gate_km: f64::from(first) / 1000.0,
            spacing_km: f64::from(spacing) / 1000.0,
            dbz: run.words().map(|at| physical(record.signed(at))).collect(),
        }
    }

    pub(crate) fn range_km(&self, gate: f64) -> f64 {
        self.first_gate_km + gate * self.spacing_km
    }
}

pub(crate) struct Tilt {
    pub radar: String,
    pub field: FieldName,
    pub time: Option<jiff::Timestamp>,
    pub position: Option<Position>,
    pub is_rhi: bool,
    /// The elevation, or the azimuth of an RHI.
    pub angle: f64,
    pub rays: Vec<TiltRay>,
}

impl Tilt {
    /// The lowest PPI sweep that has reflectivity, or failing that the first RHI.
    pub(crate) fn lowest(volume: &Volume) -> Option<Self> {
        let rank = |run: &FieldRun| {
            FieldName::REFLECTIVITY
                .iter()
                .position(|&name| name == run.name)
        };
        let (sweep, field) = volume
            .sweeps()
            .into_iter()
            .filter_map(|sweep| {
                let best = sweep
                    .clone()
                    .flat_map(|index| volume.record(index).fields())
                    .filter_map(|run| rank(&run))
                    .min()?;
                Some((sweep, FieldName::REFLECTIVITY[best]))
            })
            .min_by_key(|(sweep, _)| {
                let is_rhi = volume.record(sweep.start).is_rhi();
                // A few stray rays below the scan are no tilt.
                (
                    is_rhi,
                    sweep.len() < 10,
                    if is_rhi { 0 } else { volume.held_angle(sweep) },
                )
            })?;
        let records = || sweep.clone().map(|index| volume.record(index));
        let rays = records().filter_map(|record| {
            let run = record.fields().into_iter().find(|run| run.name == field)?;
            Some(TiltRay::read(record, &run))
        });
        let first = volume.record(sweep.start);
        Some(Self {
            radar: first.name(word::RADAR_NAME),
            field,
            time: records().find_map(Record::time),
            position: records().find_map(Record::location),
            is_rhi: first.is_rhi(),
            angle: f64::from(volume.held_angle(&sweep)) / 64.0,
            rays: rays.collect(),
        })
    }

    /// The usual step between neighbouring rays, in degrees.
    pub(crate) fn ray_spacing(&self) -> f64 {
        let step = |pair: &[TiltRay]| {
            let turn = (pair[0].azimuth - pair[1].azimuth).abs();
            turn.min(360.0 - turn)
                .hypot(pair[0].elevation - pair[1].elevation)
        };
        let mut steps: Vec<f64> = self.rays.windows(2).map(step).collect();
        steps.sort_by(f64::total_cmp);
        steps
            .get(steps.len() / 2)
            .map_or(1.0, |step| step.clamp(0.1, 5.0))
    }
}
