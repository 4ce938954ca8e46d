//! How a UF file is laid out around its records.

use super::record::WordOrder;
use super::volume::Volume;
use crate::formats::layout_summary::{FormSummary, word_order};

pub(crate) fn form(volume: &Volume) -> FormSummary {
    let markers = Markers::of(volume);
    let record_bytes: usize = volume.spans.iter().map(|span| span.bytes.len()).sum();
    let marker_bytes = volume.spans.len() * (markers.width + markers.trailing_width());
    FormSummary {
        format: "UF",
        word_order: word_order(volume.spans[0].order == WordOrder::Big),
        marker_bytes: markers.width,
        records: volume.spans.len(),
        other_bytes: volume
            .bytes
            .len()
            .saturating_sub(record_bytes + marker_bytes),
        unpacked_bytes: None,
        wrapper: None,
    }
}

/// The form of the byte counts that enclose a file's records.
#[derive(Clone, Copy, Debug)]
pub(super) struct Markers {
    /// Zero if there are none.
    width: usize,
    order: WordOrder,
    /// Whether the count is repeated after the record.
    trails: bool,
}

impl Markers {
    pub(super) const USUAL: Self = Self {
        width: 4,
        order: WordOrder::Big,
        trails: true,
    };
    /// Told by what surrounds the first record.
    pub(super) fn of(volume: &Volume) -> Self {
        let first = &volume.spans[0].bytes;
        let before = &volume.bytes[..first.start];
        for width in [4, 2] {
            for order in [WordOrder::Big, WordOrder::Little] {
                // Some writers count a surplus byte after each record.
                for end in [first.end, first.end + 1] {
                    let mut markers = Self {
                        width,
                        order,
                        trails: false,
                    };
                    let count = markers.count(end - first.start);
                    if let Some(after) = volume.bytes.get(end..)
                        && before.ends_with(&count)
                    {
                        // Where counts only lead, the next record's count is what follows.
                        let leads_next = matches!(after.get(width..width + 2), Some(b"UF" | b"FU"));
                        markers.trails = after.starts_with(&count) && !leads_next;
                        return markers;
                    }
                }
            }
        }
        Self {
            width: 0,
            order: WordOrder::Big,
            trails: false,
        }
    }

    pub(super) fn trailing_width(self) -> usize {
        if self.trails { self.width } else { 0 }
    }

    /// Appends a record between its markers, and returns where the record itself starts.
    pub(super) fn append(self, file: &mut Vec<u8>, record: &[u8]) -> usize {
        let count = self.count(record.len());
        file.extend(&count);
        let start = file.len();
        file.extend(record);
        file.extend(&count[..self.trailing_width()]);
        start
    }

    fn count(self, length: usize) -> Vec<u8> {
        let mut bytes = (length as u32).to_le_bytes()[..self.width].to_vec();
        if self.order == WordOrder::Big {
            bytes.reverse();
        }
        bytes
    }
}
