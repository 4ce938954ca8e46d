//! A radar file as the rest of the crate sees it, without its format.

use super::uf::{self, FormSummary, Volume};
use crate::radar::{Position, Scan};

/// A file that has been parsed. Everything about it can be asked without parsing it again.
pub(crate) struct RadarFile<'a> {
    pub scan: Scan,
    volume: Volume<'a>,
}

/// A reduced scan as a file of its own.
pub(crate) struct Rewritten {
    pub bytes: Vec<u8>,
    /// See [`RadarFile::strategy`].
    pub strategy: u32,
}

impl Rewritten {
    /// `None` if this is no radar file.
    pub(crate) fn of(bytes: Vec<u8>) -> Option<Self> {
        Some(Self {
            strategy: uf::strategy(&Volume::parse(&bytes)?),
            bytes,
        })
    }
}

impl<'a> RadarFile<'a> {
    /// `None` if this is no radar file.
    pub(crate) fn parse(bytes: &'a [u8]) -> Option<Self> {
        let volume = Volume::parse(bytes)?;
        Some(Self {
            scan: uf::read_scan(&volume),
            volume,
        })
    }

    pub(crate) fn length(&self) -> u64 {
        self.volume.bytes.len() as u64
    }

    pub(crate) fn form(&self) -> FormSummary {
        FormSummary::of(&self.volume)
    }

    /// Equal for volumes of one radar and scan strategy, which suit each other as references.
    pub(crate) fn strategy(&self) -> u32 {
        uf::strategy(&self.volume)
    }

    /// As a file does while it is being written.
    pub(crate) fn stops_mid_record(&self) -> bool {
        uf::ends_mid_record(&self.volume)
    }

    /// By its own sweeps alone, so a volume whose last sweep is always short seems to.
    pub(crate) fn stops_mid_sweep(&self) -> bool {
        uf::ends_mid_sweep(&self.volume)
    }

    /// This file with the gates of `reduced`, which was made from its scan, and without
    /// whatever that lacks.
    pub(crate) fn rewrite(&self, reduced: &Scan) -> Rewritten {
        let (bytes, spans) = uf::rewrite(&self.volume, reduced);
        Rewritten {
            strategy: uf::strategy(&Volume::new(&bytes, spans)),
            bytes,
        }
    }

    /// Whether every reader can find its records and sweeps.
    pub(crate) fn has_plain_form(&self) -> bool {
        uf::has_plain_form(&self.volume)
    }

    /// `reduced`, which was made from this file's scan, in that form. Its gates may lie anywhere.
    /// `None` if a ray is too long for it.
    pub(crate) fn write_plain(&self, reduced: &Scan) -> Option<Vec<u8>> {
        uf::write_plain(&self.volume, reduced)
    }
}

pub(crate) fn is_radar_file(bytes: &[u8]) -> bool {
    Volume::parse(bytes).is_some()
}

/// Whether this is a radar file whose first record begins no later than this offset.
pub(crate) fn starts_with_record(bytes: &[u8], latest: usize) -> bool {
    Volume::parse(bytes).is_some_and(|volume| volume.spans[0].bytes.start <= latest)
}

/// Whether a radar file is the output of a reduction profile.
pub(crate) fn is_reduced(bytes: &[u8]) -> bool {
    Volume::parse(bytes).is_some_and(|volume| uf::is_reduced(&volume))
}

/// Where a radar file says that it was scanned, without reading its gates.
pub(crate) fn first_position(bytes: &[u8]) -> Option<Position> {
    uf::first_position(&Volume::parse(bytes)?)
}
