//! A radar file as the rest of the crate sees it, without its format.

use super::array_based::{self, ParseError};
use super::layout_summary::FormSummary;
use super::source_headers::SourceHeaders;
use super::uf::{self, Volume};
use crate::scan::{FieldName, Position, Scan};

/// The largest file that is handled unless a setting says otherwise.
pub const DEFAULT_MAX_FILE_SIZE: u64 = 512 << 20;

/// A file that has been parsed. Everything about it can be asked without parsing it again.
pub struct RadarFile<'a> {
    pub scan: Scan,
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
        let scan = match &origin {
            SourceHeaders::Uf(volume) => uf::read_scan(volume),
            SourceHeaders::Native(inventory) => {
                array_based::read_scan(inventory, bytes).ok_or(ParseError::Other)?
            }
        };
        Ok(Self {
            scan,
            bytes,
            origin,
        })
    }

    pub fn length(&self) -> u64 {
        self.bytes.len() as u64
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
        Some(self.scan.field(name)?.own_name.clone())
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
