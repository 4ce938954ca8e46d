//! A volume's records one after another, with the gaps between them.

use super::walk::Walker;
use super::word_roles::{HeaderCoder, Slot, WordCoder};
use crate::v1::error::{Error, Result, ensure};
use crate::v1::records::{RecordSpan, Volume, WordOrder, word};

/// Longer gaps between records are junk, and travel in a side stream.
const LONGEST_GAP: usize = 16;
const GAP_LENGTH_WORDS: usize = 3;
/// A frame only claims its file's length, so no more than this is set aside on its word.
const MOST_RESERVED: usize = 1 << 26;
const MOST_REFERENCE_SWEEPS: usize = 1024;

/// A gap's byte is coded as itself, or as one of these for a part of a record's length.
const LENGTH_SYMBOLS: std::ops::Range<u16> = 256..264;
/// Three bytes of the length, and the low byte of the length plus a surplus byte.
const SYMBOLS_A_LENGTH: usize = 4;

/// Codes the headers and returns the junk.
pub(crate) fn encode(
    volume: &Volume,
    reference: Option<&Volume>,
    coder: &mut impl HeaderCoder,
) -> Result<Vec<u8>> {
    let mut progress = Progress::new(reference);
    let mut junk = Vec::new();
    let mut record = Vec::new();
    let mut end = 0;
    for span in &volume.spans {
        progress.show_reference(coder)?;
        coder.word(Slot::MORE, 1, 0);
        volume.bytes[span.bytes.clone()].clone_into(&mut record);
        progress.walker.walk(&mut record, span.order, coder)?;
        let gap = &volume.bytes[end..span.bytes.start];
        progress.encode_gap(coder, gap, record.len(), &mut junk);
        progress.pass_record(coder, record.len());
        end = span.bytes.end;
    }
    progress.show_reference(coder)?;
    coder.word(Slot::MORE, 0, 0);
    progress.encode_gap(coder, &volume.bytes[end..], 0, &mut junk);
    Ok(junk)
}

/// Rebuilds a file of `length` bytes with every gate zero, and says where its records are.
pub(crate) fn decode(
    length: usize,
    mut junk: &[u8],
    reference: Option<&Volume>,
    coder: &mut impl HeaderCoder,
) -> Result<(Vec<u8>, Vec<RecordSpan>)> {
    let mut progress = Progress::new(reference);
    let mut file = Vec::with_capacity(length.min(MOST_RESERVED));
    let mut spans = Vec::new();
    let mut record = Vec::new();
    loop {
        progress.show_reference(coder)?;
        let has_more = coder.word(Slot::MORE, 0, 0) != 0;
        let mut order = WordOrder::Big;
        record.clear();
        if has_more {
            order = progress.walker.walk(&mut record, order, coder)?;
        }

        let gap = code_gap_length(coder, 0);
        let fits = gap.saturating_add(record.len()) <= length - file.len();
        ensure(fits, "the records outgrow the file")?;
        if gap <= LONGEST_GAP {
            let mut bytes = vec![0; gap];
            progress.code_short_gap(coder, &mut bytes, record.len());
            file.extend(bytes);
        } else {
            let bytes = junk.split_off(..gap);
            file.extend_from_slice(bytes.ok_or(Error::Damaged("the side stream is too short"))?);
        }
        coder.check()?;
        if !has_more {
            break;
        }

        progress.pass_record(coder, record.len());
        spans.push(RecordSpan {
            bytes: file.len()..file.len() + record.len(),
            order,
        });
        file.extend_from_slice(&record);
    }
    let is_full = file.len() == length && !spans.is_empty();
    ensure(is_full, "the records do not fill the file")?;
    Ok((file, spans))
}

fn code_gap_length(coder: &mut impl HeaderCoder, length: usize) -> usize {
    let mut coded = 0;
    for part in 0..GAP_LENGTH_WORDS {
        let shift = 16 * part;
        let word = coder.word(Slot::gap_length(part), (length as u64 >> shift) as u16, 0);
        coded |= u64::from(word) << shift;
    }
    usize::try_from(coded).unwrap_or(usize::MAX)
}

struct SweepStart {
    number: u16,
    record: usize,
}

/// What both directions keep from one record to the next.
struct Progress<'a> {
    walker: Walker,
    reference: Option<&'a Volume<'a>>,
    reference_sweeps: Vec<SweepStart>,
    /// The reference's record that matches the next one to be coded.
    matching_record: usize,
    scratch: Vec<u8>,
    sweep: Option<u16>,
    previous_length: usize,
}

impl<'a> Progress<'a> {
    fn new(reference: Option<&'a Volume<'a>>) -> Self {
        let mut reference_sweeps = Vec::new();
        if let Some(volume) = reference {
            for sweep in volume.sweeps().iter().take(MOST_REFERENCE_SWEEPS) {
                reference_sweeps.push(SweepStart {
                    number: volume.record(sweep.start).word(word::SWEEP),
                    record: sweep.start,
                });
            }
        }
        Self {
            walker: Walker::default(),
            reference,
            reference_sweeps,
            matching_record: 0,
            scratch: Vec::new(),
            sweep: None,
            previous_length: 0,
        }
    }

    /// Walks the matching record as if to code it, so that each slot learns the reference's word.
    fn show_reference(&mut self, coder: &mut impl HeaderCoder) -> Result<()> {
        if let Some(reference) = self.reference
            && self.matching_record < reference.spans.len()
        {
            let record = reference.record(self.matching_record);
            record.bytes.clone_into(&mut self.scratch);
            self.walker
                .walk(&mut self.scratch, record.order, &mut Shown(coder))?;
        }
        Ok(())
    }

    /// Ray counts vary, so each new sweep finds its place in the reference anew.
    fn pass_record(&mut self, coder: &impl HeaderCoder, length: usize) {
        let sweep = coder.last(Slot::mandatory(word::SWEEP));
        if self.sweep != Some(sweep) {
            self.sweep = Some(sweep);
            if let Some(start) = self
                .reference_sweeps
                .iter()
                .find(|start| start.number == sweep)
            {
                self.matching_record = start.record;
            }
        }
        self.matching_record += 1;
        self.previous_length = length;
    }

    fn encode_gap(
        &self,
        coder: &mut impl HeaderCoder,
        gap: &[u8],
        next_length: usize,
        junk: &mut Vec<u8>,
    ) {
        code_gap_length(coder, gap.len());
        if gap.len() <= LONGEST_GAP {
            self.code_short_gap(coder, &mut gap.to_vec(), next_length);
        } else {
            junk.extend_from_slice(gap);
        }
    }

    /// Codes each byte between two records as a literal or as a byte of either record's
    /// length, which covers every form of marker without naming any.
    fn code_short_gap(&self, coder: &mut impl HeaderCoder, gap: &mut [u8], next_length: usize) {
        let lengths = [self.previous_length, next_length];
        for (index, byte) in gap.iter_mut().enumerate() {
            let slot = Slot::gap_byte(index);
            // The slot's last symbol is the cheapest, if it still gives the right byte.
            let mut candidates = [coder.last(slot), 0].into_iter().chain(LENGTH_SYMBOLS);
            let symbol = candidates.find(|&symbol| gap_byte(symbol, lengths) == *byte);
            let symbol = coder.word(slot, symbol.unwrap_or(u16::from(*byte)), 0);
            *byte = gap_byte(symbol, lengths);
        }
    }
}

fn gap_byte(symbol: u16, lengths: [usize; 2]) -> u8 {
    if symbol < LENGTH_SYMBOLS.start {
        return symbol as u8;
    }
    let choice = usize::from(symbol - LENGTH_SYMBOLS.start);
    let length = lengths[choice / SYMBOLS_A_LENGTH % lengths.len()];
    match choice % SYMBOLS_A_LENGTH {
        place @ 0..3 => (length >> (8 * place)) as u8,
        _ => (length + 1) as u8,
    }
}

/// Hands a coder the reference's words, and codes nothing.
struct Shown<'a, C>(&'a mut C);

impl<C: HeaderCoder> WordCoder for Shown<'_, C> {
    fn word(&mut self, slot: Slot, value: u16, expected: u16) -> u16 {
        self.0.note_reference(slot, value, expected);
        value
    }
}
