//! What a reader finds in a file, short of the gates themselves.

use jiff::Timestamp;
use uflink_frame::arrays::Block;

use super::moment::Moment;
use crate::scan::{FieldKind, Instrument, Platform, Position, SweepMode};

// No radar comes near these. They keep the work on a forged file in proportion.
pub(super) const MOST_QUANTITIES: usize = 64;
pub(super) const MOST_RAYS: usize = 1 << 16;
const MOST_RAY_GROUPS: usize = 512;
const MOST_SPANS: usize = 1 << 19;
const MOST_GATES_A_RAY: usize = 30_000;
const LONGEST_NAME: usize = 64;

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
    /// Whether the file says that it is one sweep, and so is no start of a volume.
    pub is_one_sweep: bool,
    pub quantities: Vec<Quantity>,
    pub blocks: Vec<Block>,
    pub ray_groups: Vec<RayGroup>,
    spans: usize,
}

/// A field, as the file calls it.
pub struct Quantity {
    pub name: String,
    /// What else the file says of it.
    pub kind: FieldKind,
    /// This and the next are `None` in a format that leaves them to the field's name.
    pub units: Option<String>,
    pub standard_name: Option<String>,
}

/// A sweep, or the rays between two.
pub struct RayGroup {
    /// `None` while the antenna moves to the next sweep.
    pub number: Option<i16>,
    pub mode: SweepMode,
    /// The elevation in degrees, or the azimuth of an RHI.
    pub held_angle: f64,
    pub rays: Vec<Pointing>,
    pub moments: Vec<Moment>,
}

#[derive(Clone, Copy)]
pub struct Pointing {
    /// Degrees clockwise from north.
    pub azimuth: f64,
    pub elevation: f64,
    pub time: Option<Timestamp>,
    pub position: Option<Position>,
    pub platform: Platform,
    /// In metres a second.
    pub nyquist: Option<f64>,
}

impl Quantity {
    pub(super) fn named(name: &str) -> Self {
        Self {
            name: printable(name),
            kind: FieldKind::Other,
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
            is_one_sweep: false,
            quantities: Vec::new(),
            blocks: Vec::new(),
            ray_groups: Vec::new(),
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

    /// Leaves out a group with no gates. `None` if the file is not to be believed.
    pub(super) fn add_ray_group(&mut self, mut group: RayGroup) -> Option<()> {
        let has_gates = |moment: &Moment| moment.spans.iter().any(|span| span.gates > 0);
        group.moments.retain(has_gates);
        if group.moments.is_empty() {
            return Some(());
        }
        self.spans += group.rays.len() * group.moments.len();
        let is_sound = group
            .moments
            .iter()
            .all(|moment| self.holds(moment, &group));
        if !is_sound || self.spans > MOST_SPANS || self.ray_groups.len() == MOST_RAY_GROUPS {
            return None;
        }
        group.held_angle = credible(group.held_angle);
        for ray in &mut group.rays {
            ray.azimuth = credible(ray.azimuth).rem_euclid(360.0);
            ray.elevation = credible(ray.elevation);
        }
        self.ray_groups.push(group);
        Some(())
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
    let turn = stop - start;
    start + (turn - 360.0 * (turn / 360.0).round()) / 2.0
}

/// To the microsecond, which is as fine as such a number is.
pub(super) fn time_at(seconds_since_1970: f64) -> Option<Timestamp> {
    if !seconds_since_1970.is_finite() {
        return None;
    }
    Timestamp::from_microsecond((seconds_since_1970 * 1e6).round() as i64).ok()
}

/// Leaves out an angle that was never recorded, which holds a fill value.
fn credible(degrees: f64) -> f64 {
    if degrees.abs() <= 360.0 { degrees } else { 0.0 }
}

fn printable(name: &str) -> String {
    let name = name.as_bytes().trim_ascii();
    let start = &name[..name.len().min(LONGEST_NAME)];
    start.escape_ascii().to_string()
}
