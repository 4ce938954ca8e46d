//! A radar file as the rest of the crate sees it, without its format.

use super::array_based::{self, ParseError};
use super::layout_summary::FormSummary;
use super::source_headers::SourceHeaders;
use super::uf::{self, Volume};
use crate::scan::{FieldName, Position, Scan, Sweep, Wanted};

/// The largest file that is handled unless a setting says otherwise.
pub const DEFAULT_MAX_FILE_SIZE: u64 = 2 << 30;

/// A file that has been parsed. Everything about it can be asked without parsing it again.
pub struct RadarFile<'a> {
    /// It has every sweep, ray and field, but only the gates of the lowest tilt's reflectivity.
    /// That is all that a glance, an alert or a picture needs. [`Self::read`] gives the others.
    pub outline: Scan,
    pub origin: SourceHeaders<'a>,
    bytes: &'a [u8],
}

/// What a file shows of whether its writer has finished.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// UF has no end mark.
    Open {
        stops_mid_record: bool,
        /// By its own sweeps alone, so a volume whose last sweep is always short seems to.
        stops_mid_sweep: bool,
    },
    /// It is as long as it says, but its writer could add sweeps.
    Closed,
    /// It is as long as it says, and says that it has one sweep.
    Final,
}

impl<'a> RadarFile<'a> {
    /// `None` if this is no radar file, or is too large once unpacked.
    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        Self::parse_within(bytes, DEFAULT_MAX_FILE_SIZE).ok()
    }

    pub fn parse_within(bytes: &'a [u8], limit: u64) -> Result<Self, ParseError> {
        let origin = SourceHeaders::of(bytes, limit)?;
        let mut outline = match &origin {
            SourceHeaders::Uf(volume) => uf::read_scan(volume, &|_, _| false),
            SourceHeaders::Native(inventory) if inventory.has_unwritten_piece(bytes) => {
                return Err(ParseError::Other);
            }
            SourceHeaders::Native(inventory) => array_based::read_outline(inventory),
        };
        let lowest = outline.lowest_sweep();
        let lowest = lowest.and_then(|sweep| Some((sweep.index, sweep.reflectivity()?)));
        let is_lowest = |sweep, name| Some((sweep, name)) == lowest;
        outline = with_gates(outline, &origin, bytes, &is_lowest).ok_or(ParseError::Other)?;
        Ok(Self {
            outline,
            bytes,
            origin,
        })
    }

    /// The scan with every gate. `None` if an array is damaged.
    pub fn read(&self) -> Option<Scan> {
        self.read_only(|_| None)
    }

    /// The same, with only the fields that `names` gives for each sweep of the outline, or all of
    /// them where it gives `None`.
    pub(crate) fn read_only(
        &self,
        names: impl Fn(&Sweep) -> Option<Vec<FieldName>>,
    ) -> Option<Scan> {
        let names = Vec::from_iter(self.outline.sweeps.iter().map(names));
        let wanted = |sweep: usize, name| names[sweep].as_ref().is_none_or(|it| it.contains(&name));
        let mut scan = self.outline.with_sweeps(Vec::new());
        if let SourceHeaders::Native(inventory) = &self.origin {
            scan = array_based::read_outline(inventory);
        }
        scan = with_gates(scan, &self.origin, self.bytes, &wanted)?;
        for sweep in &mut scan.sweeps {
            for ray in &mut sweep.rays {
                ray.fields.retain(|gates| wanted(sweep.index, gates.name));
            }
        }
        Some(scan)
    }

    pub fn length(&self) -> u64 {
        self.bytes.len() as u64
    }

    /// Of all the fields, at the most.
    pub(crate) fn gates(&self) -> u64 {
        let SourceHeaders::Native(inventory) = &self.origin else {
            return self.length() / 2;
        };
        let spans = inventory.moments().flat_map(|moment| &moment.spans);
        spans.map(|span| span.gates as u64).sum()
    }

    pub fn is_uf(&self) -> bool {
        self.origin.is_uf()
    }

    pub fn form(&self) -> FormSummary {
        match &self.origin {
            SourceHeaders::Uf(volume) => uf::form(volume),
            SourceHeaders::Native(inventory) => {
                FormSummary::of_inventory(inventory, self.bytes.len())
            }
        }
    }

    /// What the file itself calls a field, if that is not its two letters.
    pub fn own_name(&self, name: FieldName) -> Option<String> {
        if self.is_uf() {
            return None;
        }
        Some(self.outline.field(name)?.own_name.clone())
    }

    /// Equal for volumes of one radar and scan strategy, which suit each other as references.
    pub fn strategy(&self) -> u32 {
        match &self.origin {
            SourceHeaders::Uf(volume) => uf::strategy(volume),
            SourceHeaders::Native(inventory) => array_based::strategy(inventory),
        }
    }

    pub fn ending(&self) -> Ending {
        match &self.origin {
            SourceHeaders::Uf(volume) => Ending::Open {
                stops_mid_record: uf::ends_mid_record(volume),
                stops_mid_sweep: uf::ends_mid_sweep(volume),
            },
            SourceHeaders::Native(inventory) if inventory.is_one_sweep => Ending::Final,
            SourceHeaders::Native(_) => Ending::Closed,
        }
    }
}

/// Reads the wanted gates into an outline that has none. UF is read anew, which is as quick.
fn with_gates(
    mut outline: Scan,
    origin: &SourceHeaders,
    bytes: &[u8],
    wanted: Wanted,
) -> Option<Scan> {
    match origin {
        SourceHeaders::Uf(volume) => return Some(uf::read_scan(volume, wanted)),
        SourceHeaders::Native(inventory) => {
            array_based::read_gates(inventory, bytes, &mut outline, wanted)?
        }
    }
    Some(outline)
}

pub fn is_radar_file(bytes: &[u8]) -> bool {
    SourceHeaders::of(bytes, DEFAULT_MAX_FILE_SIZE).is_ok()
}

/// Whether this is UF whose first record begins no later than this offset.
pub(crate) fn starts_with_record(bytes: &[u8], latest: usize) -> bool {
    Volume::parse(bytes).is_some_and(|volume| volume.spans[0].bytes.start <= latest)
}

/// Whether a radar file is the output of a reduction profile.
pub fn is_reduced(bytes: &[u8]) -> bool {
    Volume::parse(bytes).is_some_and(|volume| uf::is_reduced(&volume))
}

/// Where a UF file says that it was scanned, without reading its gates.
pub(crate) fn first_position(bytes: &[u8]) -> Option<Position> {
    uf::first_position(&Volume::parse(bytes)?)
}
