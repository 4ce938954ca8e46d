//! One volume's sweeps and rays.

use jiff::Timestamp;

use super::defect::Defect;
use super::field::{FieldInfo, FieldName};
use super::gates::Gates;
use super::platform::{Instrument, Platform};
use super::position::Position;
use super::shape::{self, Direction, Shape, Spread};

/// Sweeps within this many degrees of each other are one tilt.
pub const SAME_TILT: f64 = 0.2;
/// A few stray rays below the scan are no tilt.
const FEWEST_RAYS: usize = 10;
/// The step between rays is believed within these degrees.
const FINEST_STEP: f64 = 0.1;
const COARSEST_STEP: f64 = 5.0;
const USUAL_STEP: f64 = 1.0;

/// Says whether a reader is to read the gates of a field, by its sweep's place and its name.
pub(crate) type Wanted<'a> = &'a dyn Fn(usize, FieldName) -> bool;

#[derive(Clone, Debug)]
pub struct Scan {
    /// Names are printable: anything else in them is escaped.
    pub radar: String,
    pub site: String,
    /// Whether this is the output of a reduction profile rather than an original.
    pub is_reduced: bool,
    /// Why no layer or alert can be made from it, if none can.
    pub defect: Option<Defect>,
    /// What its reader had to leave out or assume.
    pub warnings: Vec<String>,
    /// Whether so many rays were left out that a storm could lie among them.
    pub is_incomplete: bool,
    pub instrument: Instrument,
    /// As CfRadial has it, such as `ship`. It is empty if the file does not say.
    pub platform_type: String,
    /// In the order of their first appearance.
    pub fields: Vec<FieldInfo>,
    /// In the order of the file.
    pub sweeps: Vec<Sweep>,
}

#[derive(Clone, Debug)]
pub struct Sweep {
    /// Its place among the sweeps of the file that it came from.
    pub index: usize,
    /// What that file calls it.
    pub number: i16,
    pub mode: SweepMode,
    /// The elevation in degrees that it holds, or the azimuth of an RHI.
    pub held_angle: f64,
    /// The same angle, as the antenna was told to hold it.
    pub fixed_angle: f64,
    pub rays: Vec<Ray>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SweepMode {
    Ppi,
    Rhi,
    Vertical,
    Surveillance,
    Other,
}

#[derive(Clone, Debug)]
pub struct Ray {
    /// Its place among the rays of the sweep that it came from.
    pub index: usize,
    /// Degrees clockwise from north, from 0 up to 360.
    pub azimuth: f64,
    /// Degrees above the horizon.
    pub elevation: f64,
    pub time: Option<Timestamp>,
    pub position: Option<Position>,
    pub platform: Platform,
    /// In metres a second.
    pub nyquist: Option<f64>,
    pub fields: Vec<Gates>,
}

impl Scan {
    /// The same radar's scan, with these sweeps.
    pub(crate) fn with_sweeps(&self, sweeps: Vec<Sweep>) -> Self {
        Self {
            radar: self.radar.clone(),
            site: self.site.clone(),
            is_reduced: self.is_reduced,
            defect: self.defect.clone(),
            warnings: self.warnings.clone(),
            is_incomplete: self.is_incomplete,
            instrument: self.instrument,
            platform_type: self.platform_type.clone(),
            fields: self.fields.clone(),
            sweeps,
        }
    }

    /// The lowest PPI that has reflectivity. Failing that, it is the first sweep of the best shape.
    pub fn lowest_sweep(&self) -> Option<&Sweep> {
        let mut ranked = Vec::new();
        for sweep in &self.sweeps {
            if sweep.reflectivity().is_some() {
                let shape = sweep.shape();
                let elevation = if shape == Shape::Ppi {
                    sweep.held_angle
                } else {
                    0.0
                };
                ranked.push(((shape, sweep.rays.len() < FEWEST_RAYS), elevation, sweep));
            }
        }
        let best = ranked
            .into_iter()
            .min_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        best.map(|(_, _, sweep)| sweep)
    }

    /// Keeps only what a layer's metadata is made from, which halves the memory for that.
    pub(crate) fn forget_values(&mut self) {
        let rays = self.sweeps.iter_mut().flat_map(|sweep| &mut sweep.rays);
        rays.flat_map(|ray| &mut ray.fields)
            .for_each(Gates::forget_values);
    }

    /// Fails unless its gates can be put in their place and time.
    pub(crate) fn check(&self) -> Result<(), Defect> {
        match &self.defect {
            Some(defect) => Err(defect.clone()),
            None => Ok(()),
        }
    }

    pub(crate) fn field(&self, name: FieldName) -> Option<&FieldInfo> {
        self.fields.iter().find(|field| field.name == name)
    }

    pub fn rays(&self) -> impl Iterator<Item = &Ray> {
        self.sweeps.iter().flat_map(|sweep| &sweep.rays)
    }

    pub fn gates(&self) -> impl Iterator<Item = &Gates> {
        self.rays().flat_map(|ray| &ray.fields)
    }

    /// Rays are not always stored in the order in which they were scanned.
    pub fn time(&self) -> Option<Timestamp> {
        self.sweeps.iter().filter_map(Sweep::time).min()
    }

    pub fn position(&self) -> Option<Position> {
        self.sweeps.iter().find_map(Sweep::position)
    }
}

impl Sweep {
    /// In whole seconds, so that a volume and its UF layers have the same time.
    pub fn time(&self) -> Option<Timestamp> {
        let first = self.rays.iter().filter_map(|ray| ray.time).min()?;
        Timestamp::from_second(first.as_second()).ok()
    }

    pub fn position(&self) -> Option<Position> {
        self.rays.iter().find_map(|ray| ray.position)
    }

    pub fn is_rhi(&self) -> bool {
        self.mode == SweepMode::Rhi
    }

    pub fn shape(&self) -> Shape {
        Shape::of(&self.directions(), self.is_rhi())
    }

    /// The azimuth of an RHI's plane. The file's own figure is taken if the rays bear it out.
    pub(crate) fn plane_azimuth(&self) -> f64 {
        const TOLERANCE: f64 = 2.0;
        let measured = shape::plane_azimuth(&self.directions());
        let declared = shape::nearer_side(self.held_angle, measured);
        if self.is_rhi() && shape::turn(declared, measured).abs() <= TOLERANCE {
            self.held_angle.rem_euclid(360.0)
        } else {
            measured
        }
    }

    pub(crate) fn elevations(&self) -> Spread {
        Spread::of_elevations(&self.directions())
    }

    fn directions(&self) -> Vec<Direction> {
        let direction = |ray: &Ray| Direction {
            azimuth: ray.azimuth,
            elevation: ray.elevation,
        };
        self.rays.iter().map(direction).collect()
    }

    pub fn gates(&self) -> impl Iterator<Item = &Gates> {
        self.rays.iter().flat_map(|ray| &ray.fields)
    }

    /// The one that suits pictures and thresholds best.
    pub fn reflectivity(&self) -> Option<FieldName> {
        self.first_present(&FieldName::REFLECTIVITY)
    }

    pub(crate) fn velocity(&self) -> Option<FieldName> {
        self.first_present(&FieldName::VELOCITY)
    }

    pub(crate) fn width(&self) -> Option<FieldName> {
        self.first_present(&[FieldName(*b"SW")])
    }

    fn first_present(&self, names: &[FieldName]) -> Option<FieldName> {
        let is_present = |name: &FieldName| self.gates().any(|gates| gates.name == *name);
        names.iter().copied().find(is_present)
    }

    /// The median step between neighbouring rays, in degrees.
    pub(crate) fn ray_spacing(&self) -> f64 {
        let step = |pair: &[Ray]| {
            let climb = pair[0].elevation - pair[1].elevation;
            pair[0].turn_to(&pair[1]).hypot(climb)
        };
        usual_step(self.rays.windows(2).map(step).collect())
    }

    /// Whether one more ray would come round to the first.
    pub fn is_full_circle(&self) -> bool {
        /// In steps between rays: the one that closes the circle, and some jitter.
        const GAP: f64 = 1.5;
        let turn: f64 = self
            .rays
            .windows(2)
            .map(|pair| pair[0].turn_to(&pair[1]))
            .sum();
        let step = turn.abs() / self.rays.len() as f64;
        self.rays.len() >= FEWEST_RAYS && turn.abs() + GAP * step >= 360.0
    }

    /// A copy with no fields but these.
    pub(crate) fn with_only(&self, names: &[FieldName]) -> Self {
        let mut rays = Vec::new();
        for ray in &self.rays {
            let fields = names.iter().filter_map(|&name| ray.place_of(name));
            // A ray's fields keep their order, by which they are matched to its records.
            let mut places: Vec<usize> = fields.collect();
            places.sort_unstable();
            rays.push(Ray {
                fields: places.iter().map(|&at| ray.fields[at].clone()).collect(),
                ..*ray
            });
        }
        Self { rays, ..*self }
    }
}

impl Ray {
    pub fn field(&self, name: FieldName) -> Option<&Gates> {
        self.fields.get(self.place_of(name)?)
    }

    /// Degrees of azimuth to another ray, the shorter way round. Clockwise is positive.
    pub(crate) fn turn_to(&self, other: &Self) -> f64 {
        shape::turn(self.azimuth, other.azimuth)
    }

    fn place_of(&self, name: FieldName) -> Option<usize> {
        self.fields.iter().position(|gates| gates.name == name)
    }
}

/// The median of these steps between rays, as far as it can be believed.
pub(super) fn usual_step(mut steps: Vec<f64>) -> f64 {
    steps.sort_by(f64::total_cmp);
    match steps.get(steps.len() / 2) {
        Some(median) => median.clamp(FINEST_STEP, COARSEST_STEP),
        None => USUAL_STEP,
    }
}
