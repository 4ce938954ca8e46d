//! Everything in a volume that is not a gate: headers, markers, slack and junk.

mod predict;
mod walk;
mod xor;

pub(super) use predict::Predictor;
pub(super) use xor::XorWords;

use super::error::{Error, Result, ensure};
use crate::uf::{RecordSpan, Volume, word};
use walk::{Slot, Walker, WordCoder};

/// Longer gaps between records are junk, and travel in a side stream.
const LONGEST_GAP: usize = 16;

/// Codes header words, and is shown the reference's word for each slot beforehand.
pub(super) trait HeaderCoder: WordCoder {
    fn note_reference(&mut self, slot: Slot, value: u16, expected: u16);
    /// The word last coded in this slot.
    fn last(&self, slot: Slot) -> u16;
    fn check(&self) -> Result<()>;
}

/// Codes the headers and returns the junk.
pub(super) fn encode(
    volume: &Volume,
    reference: Option<&Volume>,
    coder: &mut impl HeaderCoder,
) -> Result<Vec<u8>> {
    let mut steps = Steps::new(reference);
    let (mut junk, mut record, mut end) = (Vec::new(), Vec::new(), 0);
    for span in volume.spans.iter().map(Some).chain([None]) {
        steps.show_reference(coder)?;
        coder.word(Slot::MORE, u16::from(span.is_some()), 0);
        record.clear();
        if let Some(span) = span {
            record.extend_from_slice(&volume.bytes[span.bytes.clone()]);
            steps.walker.walk(&mut record, span.order, coder)?;
        }
        let gap = &volume.bytes[end..span.map_or(volume.bytes.len(), |span| span.bytes.start)];
        if code_gap_length(coder, gap.len()) <= LONGEST_GAP {
            steps.code_gap(coder, &mut gap.to_vec(), record.len());
        } else {
            junk.extend_from_slice(gap);
        }
        steps.passed(coder, record.len());
        end = span.map_or(end, |span| span.bytes.end);
    }
    Ok(junk)
}

/// Rebuilds a file of `length` bytes with every gate zero.
pub(super) fn decode(
    length: usize,
    mut junk: &[u8],
    reference: Option<&Volume>,
    coder: &mut impl HeaderCoder,
) -> Result<(Vec<u8>, Vec<RecordSpan>)> {
    let mut steps = Steps::new(reference);
    let (mut file, mut spans, mut record) = (
        Vec::with_capacity(length.min(1 << 26)),
        Vec::new(),
        Vec::new(),
    );
    loop {
        steps.show_reference(coder)?;
        record.clear();
        let more = coder.word(Slot::MORE, 0, 0) != 0;
        let order = if more {
            Some(
                steps
                    .walker
                    .walk(&mut record, crate::uf::WordOrder::Big, coder)?,
            )
        } else {
            None
        };
        let gap = code_gap_length(coder, 0);
        ensure(
            gap.saturating_add(record.len()) <= length - file.len(),
            "the records outgrow the file",
        )?;
        if gap <= LONGEST_GAP {
            let mut bytes = vec![0; gap];
            steps.code_gap(coder, &mut bytes, record.len());
            file.extend(bytes);
        } else {
            file.extend_from_slice(
                junk.split_off(..gap)
                    .ok_or(Error::Damaged("the side stream is too short"))?,
            );
        }
        coder.check()?;
        let Some(order) = order else { break };
        steps.passed(coder, record.len());
        spans.push(RecordSpan {
            bytes: file.len()..file.len() + record.len(),
            order,
        });
        file.extend_from_slice(&record);
    }
    ensure(
        file.len() == length && !spans.is_empty(),
        "the records do not fill the file",
    )?;
    Ok((file, spans))
}

fn code_gap_length(coder: &mut impl HeaderCoder, length: usize) -> usize {
    let mut part = |index: usize| {
        u64::from(coder.word(
            Slot::gap_length(index),
            (length as u64 >> (16 * index)) as u16,
            0,
        )) << (16 * index)
    };
    usize::try_from(part(0) | part(1) | part(2)).unwrap_or(usize::MAX)
}

/// What both directions keep from one record to the next.
struct Steps<'a> {
    walker: Walker,
    reference: Option<&'a Volume<'a>>,
    /// The first record of each of the reference's sweeps, with its sweep number.
    reference_sweeps: Vec<(u16, usize)>,
    matching_record: usize,
    scratch: Vec<u8>,
    sweep: Option<u16>,
    previous_length: usize,
}

impl<'a> Steps<'a> {
    fn new(reference: Option<&'a Volume<'a>>) -> Self {
        let starts = |volume: &Volume| -> Vec<_> {
            volume
                .sweeps()
                .iter()
                .take(1024)
                .map(|sweep| (volume.record(sweep.start).word(word::SWEEP), sweep.start))
                .collect()
        };
        Self {
            walker: Walker::default(),
            reference,
            reference_sweeps: reference.map(starts).unwrap_or_default(),
            matching_record: 0,
            scratch: Vec::new(),
            sweep: None,
            previous_length: 0,
        }
    }

    fn show_reference(&mut self, coder: &mut impl HeaderCoder) -> Result<()> {
        struct Shown<'c, C>(&'c mut C);
        impl<C: HeaderCoder> WordCoder for Shown<'_, C> {
            fn word(&mut self, slot: Slot, value: u16, expected: u16) -> u16 {
                self.0.note_reference(slot, value, expected);
                value
            }
        }
        if let Some(reference) = self
            .reference
            .filter(|reference| self.matching_record < reference.spans.len())
        {
            let record = reference.record(self.matching_record);
            self.scratch.clear();
            self.scratch.extend_from_slice(record.bytes);
            self.walker
                .walk(&mut self.scratch, record.order, &mut Shown(coder))?;
        }
        Ok(())
    }

    /// Moves on a record. Ray counts vary, so each new sweep finds its place in the reference anew.
    fn passed(&mut self, coder: &impl HeaderCoder, length: usize) {
        let sweep = coder.last(Slot::mandatory(word::SWEEP));
        if self.sweep.replace(sweep) != Some(sweep)
            && let Some(&(_, start)) = self
                .reference_sweeps
                .iter()
                .find(|&&(number, _)| number == sweep)
        {
            self.matching_record = start;
        }
        self.matching_record += 1;
        self.previous_length = length;
    }

    /// Codes each byte between two records as a literal or as a byte of either record's
    /// length, which covers every form of marker without naming any.
    fn code_gap(&self, coder: &mut impl HeaderCoder, gap: &mut [u8], next_length: usize) {
        let lengths = [self.previous_length, next_length];
        let byte_for = |symbol: u16| match symbol.checked_sub(256).map(usize::from) {
            None => symbol as u8,
            Some(choice) => match (lengths[choice / 4 % 2], choice % 4) {
                (length, 3) => (length + 1) as u8,
                (length, place) => (length >> (8 * place)) as u8,
            },
        };
        for (index, byte) in gap.iter_mut().enumerate() {
            let slot = Slot::gap_byte(index);
            let symbol = [coder.last(slot), 0]
                .into_iter()
                .chain(256..264)
                .find(|&symbol| byte_for(symbol) == *byte);
            *byte = byte_for(coder.word(slot, symbol.unwrap_or(u16::from(*byte)), 0));
        }
    }
}
