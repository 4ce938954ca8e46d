//! What a reader finds in a file, short of the gates themselves.

use std::ops::Range;

use jiff::Timestamp;
use uflink_frame::arrays::Block;

use super::moment::Moment;
use crate::scan::{
    Defect, Direction, FieldKind, Instrument, Platform, Position, Ranges, Shape, Spread, SweepMode,
    plane_azimuth, turn,
};

// No radar comes near these. They keep the work on a forged file in proportion.
pub(super) const MOST_QUANTITIES: usize = 64;
pub(super) const MOST_RAYS: usize = 1 << 16;
const MOST_RAY_GROUPS: usize = 512;
const MOST_SPANS: usize = 1 << 19;
const MOST_GATES_A_RAY: usize = 30_000;
const LONGEST_NAME: usize = 96;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Odim,
    CfRadial,
    Iris,
}

impl Format {
    pub fn name(self) -> &'static str {
        match self {
            Self::Odim => "ODIM HDF5",
            Self::CfRadial => "CfRadial",
            Self::Iris => "IRIS RAW",
        }
    }
}

pub struct Inventory {
    pub format: Format,
    /// Names are printable: anything else in them is escaped.
    pub radar: String,
    pub site: String,
    pub instrument: Instrument,
    /// Empty if the file does not say.
    pub platform_type: String,
    /// Whether the file says that it is one sweep, and so is no start of a volume.
    pub is_one_sweep: bool,
    pub quantities: Vec<Quantity>,
    pub blocks: Vec<Block>,
    /// The sweeps come first.
    pub ray_groups: Vec<RayGroup>,
    /// Why the rays have no times, if that is known.
    pub time_defect: Option<Defect>,
    /// What the reader had to assume.
    pub warnings: Vec<String>,
    spans: usize,
}

/// A field, as the file describes it.
pub struct Quantity {
    pub name: String,
    /// What else the file says of it.
    pub kind: FieldKind,
    /// It was worked out from a model, so it must not stand in for a measured field.
    pub is_simulated: bool,
    /// It is stored in mm⁶/m³, and read as dBZ.
    pub is_linear_reflectivity: bool,
    /// This and the next are `None` in a format that leaves them to the field's name.
    pub units: Option<String>,
    pub standard_name: Option<String>,
}

/// A sweep, or rays that are left out of the sweeps. The gates of both are coded.
pub struct RayGroup {
    /// `None` for rays that are left out.
    pub number: Option<i16>,
    pub mode: SweepMode,
    /// The elevation in degrees, or the azimuth of an RHI. A reader gives NaN if it is not known.
    pub held_angle: f64,
    pub rays: Vec<Pointing>,
    pub moments: Vec<Moment>,
}

#[derive(Clone, Default)]
pub struct Pointing {
    /// Degrees clockwise from north. A reader gives NaN for an angle that is not known.
    pub azimuth: f64,
    pub elevation: f64,
    pub time: Option<Timestamp>,
    pub position: Option<Position>,
    pub platform: Platform,
    /// In metres a second.
    pub nyquist: Option<f64>,
    /// These take the place of its sweep's, in a file that gives each ray its own.
    pub ranges: Option<Ranges>,
    /// Why it is in no layer, if it is in none.
    pub defect: Option<Defect>,
}

impl Pointing {
    pub(super) fn direction(&self) -> Direction {
        Direction {
            azimuth: self.azimuth,
            elevation: self.elevation,
        }
    }

    /// Brings the angles into their usual ranges, or notes that they hold fill values.
    pub(super) fn check_angles(&mut self) {
        if is_angle(self.azimuth) && is_angle(self.elevation) {
            self.azimuth = self.azimuth.rem_euclid(360.0);
            self.elevation -= 360.0 * ((self.elevation - 90.0) / 360.0).round();
        } else {
            (self.azimuth, self.elevation) = (0.0, 0.0);
            self.defect.get_or_insert(Defect::NoAngles);
        }
    }
}

impl RayGroup {
    /// Moves the rays that have a defect into a group of their own.
    fn split_off_defective(&mut self) -> Self {
        let is_defective = Vec::from_iter(self.rays.iter().map(|ray| ray.defect.is_some()));
        let mut moments = Vec::new();
        for moment in &mut self.moments {
            let spans = take_where(&mut moment.spans, &is_defective);
            moments.push(Moment {
                spans,
                ..moment.clone()
            });
        }
        Self {
            number: None,
            rays: take_where(&mut self.rays, &is_defective),
            moments,
            ..*self
        }
    }

    /// Corrects the mode and the held angle where the rays contradict them.
    fn follow_rays(&mut self) {
        /// An antenna holds its angle to well within this many degrees.
        const TOLERANCE: f64 = 1.0;
        let rays = Vec::from_iter(self.rays.iter().map(Pointing::direction));
        let was_rhi = self.mode == SweepMode::Rhi;
        match Shape::of(&rays, was_rhi) {
            Shape::Rhi => self.mode = SweepMode::Rhi,
            Shape::Ppi if was_rhi => self.mode = SweepMode::Ppi,
            Shape::Ppi | Shape::Vertical | Shape::Other => {}
        }
        if self.mode == SweepMode::Rhi {
            if !was_rhi || !is_angle(self.held_angle) {
                self.held_angle = plane_azimuth(&rays);
            }
            return;
        }
        let elevations = Spread::of_elevations(&rays);
        let credible = elevations.low - TOLERANCE..=elevations.high + TOLERANCE;
        if was_rhi || !credible.contains(&self.held_angle) {
            self.held_angle = elevations.median;
        }
    }
}

fn take_where<T>(items: &mut Vec<T>, is_taken: &[bool]) -> Vec<T> {
    let mut is_taken = is_taken.iter();
    items
        .extract_if(.., |_| is_taken.next() == Some(&true))
        .collect()
}

impl Quantity {
    pub(super) fn named(name: &str) -> Self {
        Self {
            name: printable(name),
            kind: FieldKind::Other,
            is_simulated: false,
            is_linear_reflectivity: false,
            units: None,
            standard_name: None,
        }
    }
}

impl Inventory {
    pub(super) fn new(format: Format, radar: &str, site: &str) -> Self {
        Self {
            format,
            radar: printable(radar),
            site: printable(site),
            instrument: Instrument::default(),
            platform_type: String::new(),
            is_one_sweep: false,
            quantities: Vec::new(),
            blocks: Vec::new(),
            ray_groups: Vec::new(),
            time_defect: None,
            warnings: Vec::new(),
            spans: 0,
        }
    }

    /// The place of the quantity with this name, which is added if it is new.
    /// `None` if that would be one too many.
    pub(super) fn quantity(&mut self, quantity: Quantity) -> Option<usize> {
        let known = self
            .quantities
            .iter()
            .position(|known| known.name == quantity.name);
        if known.is_some() || self.quantities.len() == MOST_QUANTITIES {
            return known;
        }
        self.quantities.push(quantity);
        Some(self.quantities.len() - 1)
    }

    /// Adds a block and returns its index, or `None` if its description makes no sense.
    pub(super) fn add_block(&mut self, block: Block) -> Option<usize> {
        block.unpacked_bytes()?;
        self.blocks.push(block);
        Some(self.blocks.len() - 1)
    }

    /// `None` if the file is not to be believed.
    pub(super) fn add_ray_group(&mut self, mut group: RayGroup) -> Option<()> {
        self.spans += group.rays.len() * group.moments.len();
        let is_sound = group
            .moments
            .iter()
            .all(|moment| self.holds(moment, &group));
        if !is_sound || self.spans > MOST_SPANS || self.ray_groups.len() >= MOST_RAY_GROUPS {
            return None;
        }
        group.rays.iter_mut().for_each(Pointing::check_angles);
        if group.number.is_some() {
            let defective = group.split_off_defective();
            self.insert(defective);
        }
        self.insert(group);
        Some(())
    }

    /// Leaves out a group with no gates.
    fn insert(&mut self, mut group: RayGroup) {
        let has_gates = |moment: &Moment| moment.spans.iter().any(|span| span.gates > 0);
        group.moments.retain(has_gates);
        if group.moments.is_empty() {
            return;
        }
        group.follow_rays();
        let mut place = self.ray_groups.len();
        if group.number.is_some() {
            place = self
                .ray_groups
                .partition_point(|other| other.number.is_some());
        }
        self.ray_groups.insert(place, group);
    }

    fn holds(&self, moment: &Moment, group: &RayGroup) -> bool {
        let length = self.blocks[moment.block].length();
        let mut spans = moment.spans.iter();
        moment.spans.len() == group.rays.len()
            && spans
                .all(|span| span.gates <= MOST_GATES_A_RAY && span.bytes(moment.cell).end <= length)
    }

    pub fn moments(&self) -> impl Iterator<Item = &Moment> {
        self.ray_groups.iter().flat_map(|group| &group.moments)
    }

    /// Whether it has gates, and no more than its arrays hold. Rays that overlap could claim more.
    pub(super) fn has_gates_in_proportion(&self) -> bool {
        let mut bytes = 0;
        for moment in self.moments() {
            let gates: usize = moment.spans.iter().map(|span| span.gates).sum();
            bytes += (gates * moment.cell.bytes()) as u64;
        }
        bytes > 0 && bytes <= self.array_bytes()
    }

    /// The file's length with its arrays unpacked.
    pub fn unpacked_bytes(&self, file_length: usize) -> u64 {
        let rest = self.bytes_outside_arrays(file_length);
        self.array_bytes().saturating_add(rest as u64)
    }

    pub(crate) fn bytes_outside_arrays(&self, file_length: usize) -> usize {
        let pieces = self.blocks.iter().flat_map(|block| &block.pieces);
        pieces.fold(file_length, |rest, it| rest.saturating_sub(it.bytes.len()))
    }

    fn array_bytes(&self) -> u64 {
        let each = self.blocks.iter().filter_map(Block::unpacked_bytes);
        each.fold(0, |sum, bytes| sum.saturating_add(bytes as u64))
    }
}

/// The angle halfway between two, the shorter way round.
pub(super) fn midway(start: f64, stop: f64) -> f64 {
    start + turn(start, stop) / 2.0
}

/// To the microsecond, which is as fine as such a number is. `None` for a fill value.
pub(super) fn time_at(seconds_since_1970: f64) -> Option<Timestamp> {
    /// From 1971, since a clock that was never set starts in 1970, until 2200.
    const CREDIBLE: Range<f64> = 3.15e7..7.26e9;
    if !CREDIBLE.contains(&seconds_since_1970) {
        return None;
    }
    Timestamp::from_microsecond((seconds_since_1970 * 1e6).round() as i64).ok()
}

/// An angle that was never recorded holds NaN or a fill value. Others may run past a circle.
pub(super) fn is_angle(degrees: f64) -> bool {
    degrees.abs() <= 720.0
}

pub(super) fn printable(name: &str) -> String {
    let name = name.as_bytes().trim_ascii();
    let start = &name[..name.len().min(LONGEST_NAME)];
    start.escape_ascii().to_string()
}
