//! What a reader finds in a file, short of the gates themselves.

use uflink_frame::arrays::{Block, Packing};

use super::moment::Moment;
use super::ray_group::{Pointing, RayGroup};
use crate::scan::{Defect, FieldKind, Instrument};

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

    /// Whether a deflated chunk starts or ends with zeros, as it does until its writer has filled
    /// the room that it has set aside. This is far quicker to find out than whether it inflates.
    pub(crate) fn has_unwritten_piece(&self, file: &[u8]) -> bool {
        let pieces = self.blocks.iter().flat_map(|block| &block.pieces);
        let mut deflated = pieces.filter(|piece| matches!(piece.packing, Packing::Deflate(_)));
        deflated.any(|piece| {
            let stored = file.get(piece.bytes.clone());
            matches!(stored, None | Some([0, ..] | [.., 0, 0, 0, 0]))
        })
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

pub(super) fn printable(name: &str) -> String {
    let name = name.as_bytes().trim_ascii();
    let start = &name[..name.len().min(LONGEST_NAME)];
    start.escape_ascii().to_string()
}
