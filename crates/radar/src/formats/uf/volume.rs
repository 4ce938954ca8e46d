//! Finding the records, rays and sweeps of a UF file.

use std::ops::Range;

use super::record::{Record, WordOrder, word};
use super::sweeps;

/// Two record markers and a surplus byte fit in this many bytes.
const USUAL_GAP: usize = 16;
/// A file is a volume if sound records make up more than one part in this many.
const LEAST_SHARE: usize = 8;

const MOST_RECORDS_A_RAY: usize = 16;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RecordSpan {
    pub bytes: Range<usize>,
    pub order: WordOrder,
}

/// Neighbouring records, as indices into [`Volume::spans`].
pub(super) type Records = Range<usize>;

/// A file and its sound records, of which there is at least one.
/// Whatever lies between them is not interpreted.
pub struct Volume<'a> {
    pub bytes: &'a [u8],
    pub spans: Vec<RecordSpan>,
    pub(super) sweeps: Vec<Records>,
}

impl<'a> Volume<'a> {
    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        let spans = find_records(bytes);
        let covered: usize = spans.iter().map(|span| span.bytes.len()).sum();
        if covered <= bytes.len() / LEAST_SHARE {
            return None;
        }
        Some(Self::new(bytes, spans))
    }

    pub fn new(bytes: &'a [u8], spans: Vec<RecordSpan>) -> Self {
        let mut volume = Self {
            bytes,
            spans,
            sweeps: Vec::new(),
        };
        let records: Vec<_> = volume.records(&(0..volume.spans.len())).collect();
        volume.sweeps = sweeps::find(&records);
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
        let mut rays: Vec<Records> = Vec::new();
        for index in sweep.clone() {
            match rays.last_mut() {
                Some(ray)
                    if continues_ray(self.record(ray.start), ray.len(), self.record(index)) =>
                {
                    ray.end += 1
                }
                _ => rays.push(index..index + 1),
            }
        }
        rays
    }

    pub(super) fn held_angle(&self, sweep: &Records) -> i16 {
        sweeps::held_angle(&self.records(sweep).collect::<Vec<_>>())
    }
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
