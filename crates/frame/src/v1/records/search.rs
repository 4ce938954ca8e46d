//! Finding where the next record starts.

use std::cmp::Reverse;
use std::ops::Range;

use super::record::{Record, WordOrder};

/// A false start lies within a marker and its surplus byte of the true one.
const RIVAL_BYTES: usize = 8;

/// Writers put a field's gates after its header, which is never longer than this.
const LONGEST_FIELD_HEADER: usize = 64;

/// How to choose between starts that are both credible. The frame's version decides.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecordSearch {
    /// Version 1. It is misled by a marker that ends in `F`, which reads as a swapped tag
    /// together with the record's `U`.
    First,
    /// Version 2 takes the start whose record has the most sound fields.
    MostFields,
}

impl RecordSearch {
    /// The next record at one of these offsets, with its offset.
    pub(super) fn next(
        self,
        bytes: &[u8],
        starts: Range<usize>,
        likely: WordOrder,
    ) -> Option<(usize, Record<'_>)> {
        let first = credible_records(bytes, starts, likely).next()?;
        if self == Self::First {
            return Some(first);
        }
        let (start, _) = first;
        let rivals = || credible_records(bytes, start..start + RIVAL_BYTES, likely);
        if rivals().count() == 1 {
            return Some(first);
        }
        rivals().min_by_key(|&(_, record)| Reverse(field_counts(record)))
    }
}

/// How many sound fields have their gates straight after their header, and how many there are in
/// all. A long false record can have a sound field by chance, but hardly one of the first kind.
fn field_counts(record: Record) -> (usize, usize) {
    let fields = record.fields();
    let in_one_piece = fields.iter().filter(|field| {
        (field.header..=field.header + LONGEST_FIELD_HEADER).contains(&field.first_gate)
    });
    (in_one_piece.count(), fields.len())
}

fn credible_records(
    bytes: &[u8],
    starts: Range<usize>,
    likely: WordOrder,
) -> impl Iterator<Item = (usize, Record<'_>)> {
    let starts = starts.start..starts.end.min(bytes.len());
    let tagged = starts.filter(|&start| matches!(bytes[start], b'U' | b'F'));
    tagged.flat_map(move |start| {
        let orders = [likely, likely.opposite()].into_iter();
        orders.filter_map(move |order| Some((start, Record::at(&bytes[start..], order)?)))
    })
}
