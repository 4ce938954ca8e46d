//! Finding the records, rays and sweeps of a UF file.

use std::ops::Range;

use super::record::{DEGREE, Record, WordOrder, word};

/// Two record markers and a surplus byte fit in this many bytes.
const USUAL_GAP: usize = 16;
/// A file is a volume if sound records make up more than one part in this many.
const LEAST_SHARE: usize = 8;
/// A fixed angle that moves by more than this starts a sweep...
const LEAST_TURN: u16 = DEGREE as u16 / 4;
/// ...unless the sweep so far has fewer records than this.
const SHORTEST_SWEEP: usize = 90;
const MOST_RECORDS_A_RAY: usize = 16;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct RecordSpan {
    pub bytes: Range<usize>,
    pub order: WordOrder,
}

/// Neighbouring records, as indices into [`Volume::spans`].
pub(super) type Records = Range<usize>;

/// A file and its sound records, of which there is at least one.
/// Whatever lies between them is not interpreted.
pub(crate) struct Volume<'a> {
    pub bytes: &'a [u8],
    pub spans: Vec<RecordSpan>,
    pub(super) sweeps: Vec<Records>,
}

impl<'a> Volume<'a> {
    pub(crate) fn parse(bytes: &'a [u8]) -> Option<Self> {
        let spans = find_records(bytes);
        let covered: usize = spans.iter().map(|span| span.bytes.len()).sum();
        if covered <= bytes.len() / LEAST_SHARE {
            return None;
        }
        Some(Self::new(bytes, spans))
    }

    pub(crate) fn new(bytes: &'a [u8], spans: Vec<RecordSpan>) -> Self {
        let mut volume = Self {
            bytes,
            spans,
            sweeps: Vec::new(),
        };
        volume.sweeps = volume.group(0..volume.spans.len(), continues_sweep);
        volume
    }

    pub(super) fn record(&self, index: usize) -> Record<'a> {
        let span = &self.spans[index];
        Record {
            bytes: &self.bytes[span.bytes.clone()],
            order: span.order,
        }
    }

    pub(super) fn records(&self, records: &Records) -> impl Iterator<Item = Record<'a>> + Clone {
        records.clone().map(|index| self.record(index))
    }

    /// The records of each ray in a sweep. Most rays have one.
    pub(super) fn rays(&self, sweep: &Records) -> Vec<Records> {
        self.group(sweep.clone(), continues_ray)
    }

    /// `continues` is given a group's first record, its length so far, and the next record.
    fn group(
        &self,
        records: Records,
        continues: fn(Record, usize, Record) -> bool,
    ) -> Vec<Records> {
        let mut groups: Vec<Records> = Vec::new();
        for index in records {
            match groups.last_mut() {
                Some(group)
                    if continues(self.record(group.start), group.len(), self.record(index)) =>
                {
                    group.end += 1
                }
                _ => groups.push(index..index + 1),
            }
        }
        groups
    }

    /// The angle that a sweep holds still: its median elevation, or azimuth for an RHI.
    pub(super) fn held_angle(&self, sweep: &Records) -> i16 {
        let held = if self.record(sweep.start).is_rhi() {
            word::AZIMUTH
        } else {
            word::ELEVATION
        };
        let mut angles: Vec<i16> = self
            .records(sweep)
            .map(|record| record.word(held))
            .collect();
        let (_, median, _) = angles.select_nth_unstable(sweep.len() / 2);
        *median
    }
}

/// The fixed angle counts too, because some writers never advance the sweep number.
fn continues_sweep(first: Record, length: usize, next: Record) -> bool {
    let turn = first
        .word(word::FIXED_ANGLE)
        .abs_diff(next.word(word::FIXED_ANGLE));
    let has_turned = turn > LEAST_TURN && length >= SHORTEST_SWEEP;
    first.word(word::SWEEP) == next.word(word::SWEEP) && !has_turned
}

fn continues_ray(first: Record, length: usize, next: Record) -> bool {
    length < MOST_RECORDS_A_RAY
        && next.position(word::RECORD_IN_RAY) == first.position(word::RECORD_IN_RAY) + length
        && next.word(word::AZIMUTH) == first.word(word::AZIMUTH)
}

fn find_records(bytes: &[u8]) -> Vec<RecordSpan> {
    let mut spans = Vec::new();
    let mut found = next_record(bytes, 0..bytes.len(), WordOrder::Big);
    while let Some((start, record)) = found {
        let end = start + record.bytes.len();
        found = next_record(bytes, end..end + USUAL_GAP, record.order);
        if found.is_none() {
            // A cut record claims the start of its successor: look inside it first.
            found = next_record(bytes, start + 2..bytes.len(), record.order);
        }
        let holds_another = found.is_some_and(|(next, _)| next < end);
        if record.is_whole() && !holds_another {
            spans.push(RecordSpan {
                bytes: start..end,
                order: record.order,
            });
        }
    }
    spans
}

/// The first credible record at one of these offsets, with its offset.
fn next_record(
    bytes: &[u8],
    starts: Range<usize>,
    likely: WordOrder,
) -> Option<(usize, Record<'_>)> {
    let orders = match likely {
        WordOrder::Big => [WordOrder::Big, WordOrder::Little],
        WordOrder::Little => [WordOrder::Little, WordOrder::Big],
    };
    for start in starts.start..starts.end.min(bytes.len()) {
        if matches!(bytes[start], b'U' | b'F')
            && let Some(record) = orders
                .into_iter()
                .find_map(|order| Record::at(&bytes[start..], order))
        {
            return Some((start, record));
        }
    }
    None
}
