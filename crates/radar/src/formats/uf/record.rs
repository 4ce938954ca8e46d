//! One UF record: its header words and where its gates lie.

use std::ops::Range;

pub(super) use uflink_frame::v1::records::WordOrder;

use crate::scan::FieldName;

/// Positions of header words, counted from 1 as the UF specification does.
pub(super) mod word {
    pub(crate) const TAG: usize = 1;
    pub(crate) const LENGTH: usize = 2;
    pub(crate) const OPTIONAL_HEADER: usize = 3;
    pub(crate) const DATA_HEADER: usize = 5;
    pub(crate) const RECORD_NUMBER: usize = 6;
    pub(crate) const VOLUME_NUMBER: usize = 7;
    pub(crate) const RAY_NUMBER: usize = 8;
    pub(crate) const RECORD_IN_RAY: usize = 9;
    pub(crate) const SWEEP: usize = 10;
    pub(crate) const RADAR_NAME: usize = 11;
    pub(crate) const SITE_NAME: usize = 15;
    pub(crate) const LATITUDE: usize = 19;
    pub(crate) const LONGITUDE: usize = 22;
    pub(crate) const HEIGHT: usize = 25;
    pub(crate) const YEAR: usize = 26;
    pub(crate) const TIME_ZONE: usize = 32;
    pub(crate) const AZIMUTH: usize = 33;
    pub(crate) const ELEVATION: usize = 34;
    pub(crate) const MODE: usize = 35;
    pub(crate) const FIXED_ANGLE: usize = 36;
    pub(crate) const SWEEP_RATE: usize = 37;
    pub(crate) const GENERATION_DATE: usize = 38;
    pub(crate) const FACILITY: usize = 41;
    pub(crate) const MISSING_VALUE: usize = 45;
    pub(crate) const MANDATORY_WORDS: usize = 45;
}

/// Offsets in the data header, which starts with its count of the ray's fields.
pub(super) mod data_word {
    pub(crate) const FIELDS_IN_RECORD: usize = 2;
    /// Then two words for each field: its name, and the position of its header.
    pub(crate) const LIST: usize = 3;
}

/// Offsets in a field header, which starts with the position of its first gate.
pub(super) mod field_word {
    pub(crate) const SCALE: usize = 1;
    pub(crate) const RANGE_KM: usize = 2;
    pub(crate) const RANGE_M: usize = 3;
    pub(crate) const SPACING: usize = 4;
    pub(crate) const GATE_COUNT: usize = 5;
    /// The words above locate and scale the gates. Nothing after them is needed.
    pub(crate) const CORE_WORDS: usize = 6;
    /// The horizontal one, and then the vertical one.
    pub(crate) const BEAM_WIDTHS: usize = 7;
    pub(crate) const WAVELENGTH: usize = 11;
    pub(crate) const THRESHOLD_FIELD: usize = 13;
    pub(crate) const EDIT_CODE: usize = 16;
    pub(crate) const BITS_A_SAMPLE: usize = 18;
    pub(crate) const USUAL_WORDS: usize = 19;
    /// Only a velocity's header has this word and the next.
    pub(crate) const NYQUIST: usize = 19;
    pub(crate) const FLAG: usize = 20;
    /// Gates that start further than this from their header do not follow it directly.
    pub(crate) const MOST_WORDS: usize = 64;
}

/// Angles are stored in 64ths of a degree.
pub(super) const DEGREE: i16 = 64;
pub(super) const PPI_MODE: i16 = 1;
pub(super) const RHI_MODE: i16 = 3;

const NAME_WORDS: usize = 4;

/// One field of one ray, in word positions within its record.
#[derive(Clone, Copy, Debug)]
pub(super) struct FieldRun {
    pub name: FieldName,
    pub header: usize,
    pub first_gate: usize,
    pub gates: usize,
}

impl FieldRun {
    pub(super) fn words(&self) -> Range<usize> {
        self.first_gate..self.first_gate + self.gates
    }

    pub(super) fn header_words(&self) -> usize {
        match self.first_gate.checked_sub(self.header) {
            Some(words @ ..=field_word::MOST_WORDS) => words,
            _ => field_word::USUAL_WORDS,
        }
    }

    fn core_words(&self) -> Range<usize> {
        self.header..self.header + field_word::CORE_WORDS
    }
}

/// A view of one record. Words beyond its end read as zero.
#[derive(Clone, Copy)]
pub(super) struct Record<'a> {
    pub bytes: &'a [u8],
    pub order: WordOrder,
}

impl<'a> Record<'a> {
    /// The bytes of these words, as far as the record goes.
    pub(super) fn slice(self, positions: Range<usize>) -> &'a [u8] {
        let end = self.bytes.len().min(2 * (positions.end - 1));
        self.bytes
            .get(2 * (positions.start - 1)..end)
            .unwrap_or_default()
    }

    fn pair(self, position: usize) -> [u8; 2] {
        let (pairs, _) = self.bytes.as_chunks();
        pairs
            .get(position.wrapping_sub(1))
            .copied()
            .unwrap_or_default()
    }

    fn decode(self, pair: [u8; 2]) -> i16 {
        match self.order {
            WordOrder::Big => i16::from_be_bytes(pair),
            WordOrder::Little => i16::from_le_bytes(pair),
        }
    }

    pub(super) fn word(self, position: usize) -> i16 {
        self.decode(self.pair(position))
    }

    pub(super) fn gates(self, run: &FieldRun) -> Vec<i16> {
        let (pairs, _) = self.slice(run.words()).as_chunks();
        pairs.iter().map(|&pair| self.decode(pair)).collect()
    }

    /// A word that holds a length or a position; those are unsigned.
    pub(super) fn position(self, position: usize) -> usize {
        self.word(position).cast_unsigned().into()
    }

    /// Writes a word into `copy`, which is in this record's word order.
    pub(super) fn put(self, copy: &mut [u8], position: usize, value: i16) {
        let pair = match self.order {
            WordOrder::Big => value.to_be_bytes(),
            WordOrder::Little => value.to_le_bytes(),
        };
        copy[2 * position - 2..2 * position].copy_from_slice(&pair);
    }

    pub(super) fn put_text(self, copy: &mut [u8], position: usize, pair: [u8; 2]) {
        copy[2 * position - 2..2 * position].copy_from_slice(&self.text_order(pair));
    }

    /// Most little-endian writers leave characters unswapped, and the tag shows which this is.
    fn swaps_text(self) -> bool {
        self.bytes.starts_with(b"FU")
    }

    /// Turns two characters to or from the order in which this record stores them.
    pub(super) fn text_order(self, [first, second]: [u8; 2]) -> [u8; 2] {
        if self.swaps_text() {
            [second, first]
        } else {
            [first, second]
        }
    }

    pub(super) fn text(self, position: usize) -> [u8; 2] {
        self.text_order(self.pair(position))
    }

    /// An eight-character name, with anything unprintable escaped.
    pub(super) fn name(self, position: usize) -> String {
        let characters = (position..position + NAME_WORDS).flat_map(|at| self.text(at));
        let name: Vec<u8> = characters.take_while(|&byte| byte != 0).collect();
        name.trim_ascii().escape_ascii().to_string()
    }

    pub(super) fn is_rhi(self) -> bool {
        self.word(word::MODE) == RHI_MODE
    }

    /// `None` if the field's header is too short to have this word.
    pub(super) fn header_word(self, run: &FieldRun, offset: usize) -> Option<i16> {
        if offset < run.header_words() {
            Some(self.word(run.header + offset))
        } else {
            None
        }
    }

    pub(super) fn spacing_m(self, run: &FieldRun) -> i32 {
        (self.position(run.header + field_word::SPACING) as i32).max(1)
    }

    /// The fields that lie inside the record, and whose gates overlap nothing else.
    pub(super) fn fields(self) -> Vec<FieldRun> {
        let end = self.bytes.len() / 2 + 1;
        let data_header = self.position(word::DATA_HEADER);
        let list = data_header + data_word::LIST;
        let declared = self.position(data_header + data_word::FIELDS_IN_RECORD);
        let list_end = list + 2 * declared.min(end.saturating_sub(list) / 2);
        let is_inside = |words: Range<usize>| list_end <= words.start && words.end <= end;

        let mut listed: Vec<FieldRun> = (list..list_end)
            .step_by(2)
            .map(|entry| self.listed_field(entry))
            .collect();
        listed.retain(|run| is_inside(run.core_words()));
        let mut taken: Vec<Range<usize>> = listed.iter().map(FieldRun::core_words).collect();
        let mut sound = Vec::new();
        for run in listed {
            let gates = run.words();
            let overlaps = taken
                .iter()
                .any(|other| gates.start < other.end && other.start < gates.end);
            if run.gates > 0 && is_inside(run.words()) && !overlaps {
                taken.push(gates);
                sound.push(run);
            }
        }
        sound
    }

    fn listed_field(self, entry: usize) -> FieldRun {
        let header = self.position(entry + 1);
        FieldRun {
            name: FieldName(self.text(entry)),
            header,
            first_gate: self.position(header),
            gates: self.position(header + field_word::GATE_COUNT),
        }
    }
}

/// As a big-endian record holds it.
pub(super) fn words_of_text(characters: &[u8]) -> Vec<i16> {
    let (pairs, _) = characters.as_chunks();
    pairs.iter().map(|&pair| i16::from_be_bytes(pair)).collect()
}
