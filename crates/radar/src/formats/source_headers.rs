//! What a file has beside its scan, which is all that writing a reduced scan needs.

use super::array_based::{self, Inventory, ParseError};
use super::layer_metadata::{self, LayerKind, Precision};
use super::uf::{self, Volume};
use crate::scan::Scan;

pub enum SourceHeaders<'a> {
    Uf(Volume<'a>),
    Native(Inventory),
}

/// A reduced scan as a file of its own, which is always UF.
pub struct ReducedFile {
    pub bytes: Vec<u8>,
    /// See [`RadarFile::strategy`](super::RadarFile::strategy).
    pub strategy: u32,
    /// Whether it was made from another format.
    pub is_translated: bool,
    /// What its UF cannot say. It is empty until [`Self::describe`] has made it.
    pub metadata: Vec<u8>,
}

impl ReducedFile {
    /// Makes the metadata. `scan` is what the file was written from.
    pub(crate) fn describe(&mut self, scan: &Scan, layer: LayerKind, precision: Precision) {
        let read = Volume::parse(&self.bytes).map(|volume| uf::read_scan(&volume, &|_, _| true));
        let metadata =
            read.and_then(|read| layer_metadata::describe(scan, read, layer, precision, None));
        self.metadata = metadata.unwrap_or_default();
    }
}

impl<'a> SourceHeaders<'a> {
    pub fn of(bytes: &'a [u8], limit: u64) -> Result<Self, ParseError> {
        match array_based::inventory(bytes, limit) {
            Ok(inventory) => Ok(Self::Native(inventory)),
            // UF is found anywhere in a file, so bytes of another format can pass for it.
            Err(why) if array_based::may_start_array_file(bytes) => Err(why),
            Err(why) => Volume::parse(bytes).map(Self::Uf).ok_or(why),
        }
    }

    pub fn is_uf(&self) -> bool {
        matches!(self, Self::Uf(_))
    }

    /// The file with the gates of `reduced`, which was made from its scan, and without
    /// whatever that lacks. `None` if it is not UF, and UF cannot hold it.
    pub fn rewrite(&self, reduced: &Scan) -> Option<ReducedFile> {
        let Self::Uf(volume) = self else {
            return self.layer(self.write_plain(reduced)?);
        };
        let (bytes, spans) = uf::rewrite(volume, reduced);
        Some(ReducedFile {
            strategy: uf::strategy(&Volume::new(&bytes, spans)),
            is_translated: false,
            metadata: Vec::new(),
            bytes,
        })
    }

    /// `None` if these bytes, which were written from the file, are no volume.
    pub fn layer(&self, bytes: Vec<u8>) -> Option<ReducedFile> {
        let volume = Volume::parse(&bytes)?;
        let strategy = match self {
            Self::Uf(_) => uf::strategy(&volume),
            // UF's own number would not tell files of one sweep each apart.
            Self::Native(inventory) => array_based::strategy(inventory),
        };
        Some(ReducedFile {
            bytes,
            strategy,
            is_translated: !self.is_uf(),
            metadata: Vec::new(),
        })
    }

    /// Whether it is UF, and every reader can find its records and sweeps.
    pub(crate) fn has_plain_form(&self) -> bool {
        matches!(self, Self::Uf(volume) if uf::has_plain_form(volume))
    }

    /// `reduced`, which was made from the file's scan, in that form. Its gates may lie anywhere.
    /// `None` if a ray is too long for it.
    pub(crate) fn write_plain(&self, reduced: &Scan) -> Option<Vec<u8>> {
        match self {
            Self::Uf(volume) => uf::write_plain(volume, reduced),
            Self::Native(_) => uf::translate(reduced),
        }
    }
}
