//! Finding a file's records and sweeps.

use std::ops::Range;

use super::record::{Record, WordOrder, word};
use super::search::RecordSearch;

/// Two record markers and a surplus byte fit in this many bytes.
const USUAL_GAP: usize = 16;
/// A file is a volume if sound records make up more than one part in this many.
const LEAST_SHARE: usize = 8;
/// A fixed angle that moves by more than this, in 64ths of a degree, starts a sweep...
const LEAST_TURN: u16 = 16;
/// ...unless the sweep so far has fewer records than this.
const SHORTEST_SWEEP: usize = 90;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RecordSpan {
    pub bytes: Range<usize>,
    pub order: WordOrder,
}

/// A file and its sound records. Whatever lies between them is not interpreted.
pub struct Volume<'a> {
    pub bytes: &'a [u8],
    pub spans: Vec<RecordSpan>,
}

impl<'a> Volume<'a> {
    pub fn parse(bytes: &'a [u8], search: RecordSearch) -> Option<Self> {
        let spans = find_records(bytes, search)?;
        Some(Self { bytes, spans })
    }

    pub fn record(&self, index: usize) -> Record<'a> {
        let span = &self.spans[index];
        Record {
            bytes: &self.bytes[span.bytes.clone()],
            order: span.order,
        }
    }

    /// The records of each sweep, in file order.
    pub fn sweeps(&self) -> Vec<Range<usize>> {
        let mut sweeps: Vec<Range<usize>> = Vec::new();
        for index in 0..self.spans.len() {
            match sweeps.last_mut() {
                Some(sweep) if self.continues(sweep, self.record(index)) => sweep.end += 1,
                _ => sweeps.push(index..index + 1),
            }
        }
        sweeps
    }

    /// The fixed angle counts too, because some writers never advance the sweep number.
    fn continues(&self, sweep: &Range<usize>, record: Record) -> bool {
        let first = self.record(sweep.start);
        let turn = first
            .signed(word::FIXED_ANGLE)
            .abs_diff(record.signed(word::FIXED_ANGLE));
        let has_turned = turn > LEAST_TURN && sweep.len() >= SHORTEST_SWEEP;
        first.word(word::SWEEP) == record.word(word::SWEEP) && !has_turned
    }

    /// The angle that a sweep holds still, × 64: its median elevation, or azimuth for an RHI.
    pub(super) fn held_angle(&self, sweep: &Range<usize>) -> i16 {
        let held = if self.record(sweep.start).is_rhi() {
            word::AZIMUTH
        } else {
            word::ELEVATION
        };
        let mut angles: Vec<i16> = sweep
            .clone()
            .map(|index| self.record(index).signed(held))
            .collect();
        let (_, median, _) = angles.select_nth_unstable(sweep.len() / 2);
        *median
    }
}

/// The sound records. `None` if they are too small a part of the file for it to be a volume.
pub fn find_records(bytes: &[u8], search: RecordSearch) -> Option<Vec<RecordSpan>> {
    let mut spans = Vec::new();
    let mut found = search.next(bytes, 0..bytes.len(), WordOrder::Big);
    while let Some((start, record)) = found {
        let end = start + record.bytes.len();
        found = search.next(bytes, end..end + USUAL_GAP, record.order);
        if found.is_none() {
            // A cut record claims the start of its successor: look inside it first.
            found = search.next(bytes, start + 2..bytes.len(), record.order);
        }
        let holds_another = found.is_some_and(|(next, _)| next < end);
        if record.is_whole() && !holds_another {
            spans.push(RecordSpan {
                bytes: start..end,
                order: record.order,
            });
        }
    }

    let covered: usize = spans.iter().map(|span| span.bytes.len()).sum();
    if covered <= bytes.len() / LEAST_SHARE {
        return None;
    }
    Some(spans)
}
