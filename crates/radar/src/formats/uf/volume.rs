//! Finding the records, rays and sweeps of a UF file.

use std::ops::Range;

use uflink_frame::v1::records::{RecordSearch, RecordSpan, find_records};

use super::record::{Record, word};
use super::sweeps;

const MOST_RECORDS_A_RAY: usize = 16;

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
        let spans = find_records(bytes, RecordSearch::MostFields)?;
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
