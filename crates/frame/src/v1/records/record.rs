//! One record: its header words and where its gates lie.

use std::ops::Range;

use super::field::FieldName;

/// The missing-data value that is in use whatever a header declares.
pub const MISSING: i16 = i16::MIN;

/// Positions of header words, counted from 1 as the UF specification does.
pub(crate) mod word {
    pub(crate) const LENGTH: usize = 2;
    pub(crate) const OPTIONAL_HEADER: usize = 3;
    pub(crate) const LOCAL_HEADER: usize = 4;
    pub(crate) const DATA_HEADER: usize = 5;
    pub(crate) const SWEEP: usize = 10;
    pub(crate) const RADAR_NAME: usize = 11;
    pub(crate) const AZIMUTH: usize = 33;
    pub(crate) const ELEVATION: usize = 34;
    pub(crate) const MODE: usize = 35;
    pub(crate) const FIXED_ANGLE: usize = 36;
    pub(crate) const MISSING_VALUE: usize = 45;
    pub(crate) const MANDATORY_WORDS: usize = 45;

    /// Offsets in the data header: its count of this record's fields, and then their list.
    pub(crate) const FIELD_COUNT: usize = 2;
    pub(crate) const FIELD_LIST: usize = 3;

    /// Offsets in a field header, which starts with the position of its first gate.
    pub(crate) const SCALE: usize = 1;
    pub(crate) const RANGE_KM: usize = 2;
    pub(crate) const RANGE_M: usize = 3;
    pub(crate) const SPACING: usize = 4;
    pub(crate) const GATE_COUNT: usize = 5;
    /// Words of a field header that locate and scale its gates.
    pub(crate) const FIELD_CORE_WORDS: usize = 6;
}

const MOST_LISTED_FIELDS: usize = 128;
const LAST_OPTIONAL_HEADER_POSITION: usize = 255;
const NAME_WORDS: usize = 4;
const RHI_MODE: u16 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WordOrder {
    Big,
    Little,
}

impl WordOrder {
    #[inline]
    pub fn read(self, bytes: [u8; 2]) -> u16 {
        match self {
            Self::Big => u16::from_be_bytes(bytes),
            Self::Little => u16::from_le_bytes(bytes),
        }
    }

    #[inline]
    pub fn write(self, value: u16) -> [u8; 2] {
        match self {
            Self::Big => value.to_be_bytes(),
            Self::Little => value.to_le_bytes(),
        }
    }

    pub(super) fn opposite(self) -> Self {
        match self {
            Self::Big => Self::Little,
            Self::Little => Self::Big,
        }
    }
}

/// A field in the data header's list.
#[derive(Clone, Copy)]
pub(crate) struct Listed {
    pub name: FieldName,
    pub header: usize,
}

impl Listed {
    pub(crate) fn core_words(self) -> Range<usize> {
        self.header..self.header + word::FIELD_CORE_WORDS
    }
}

/// One field of one ray, in word positions within its record.
#[derive(Clone, Copy, Debug)]
pub struct FieldRun {
    pub name: FieldName,
    pub header: usize,
    pub first_gate: usize,
    pub gates: usize,
}

impl FieldRun {
    pub fn words(&self) -> Range<usize> {
        self.first_gate..self.first_gate + self.gates
    }
}

/// A view of one record. Words beyond its end read as zero.
#[derive(Clone, Copy)]
pub struct Record<'a> {
    pub bytes: &'a [u8],
    pub order: WordOrder,
}

impl<'a> Record<'a> {
    /// The record at the start of `bytes`, if its header is credible in this word order.
    /// The result is shorter than its declared length when the file was cut.
    pub(super) fn at(bytes: &'a [u8], order: WordOrder) -> Option<Self> {
        let is_swapped_tag = order == WordOrder::Little && bytes.starts_with(b"FU");
        if !bytes.starts_with(b"UF") && !is_swapped_tag {
            return None;
        }
        let length = Self { bytes, order }.position(word::LENGTH);
        let record = Self {
            bytes: &bytes[..bytes.len().min(2 * length)],
            order,
        };
        let data_header = record.position(word::DATA_HEADER);
        let last_optional = data_header.min(LAST_OPTIONAL_HEADER_POSITION);
        let is_credible = data_header > word::MANDATORY_WORDS
            && data_header + word::FIELD_COUNT <= length
            && record.position(word::OPTIONAL_HEADER) <= last_optional
            && record.position(word::LOCAL_HEADER) <= data_header
            && record.position(data_header + word::FIELD_COUNT) <= MOST_LISTED_FIELDS;
        if is_credible { Some(record) } else { None }
    }

    /// The position just past the last word.
    pub fn end(self) -> usize {
        self.bytes.len() / 2 + 1
    }

    pub(super) fn is_whole(self) -> bool {
        self.bytes.len() / 2 == self.position(word::LENGTH)
    }

    #[inline]
    fn pair(self, position: usize) -> [u8; 2] {
        let pairs = self.bytes.as_chunks::<2>().0;
        pairs
            .get(position.wrapping_sub(1))
            .copied()
            .unwrap_or_default()
    }

    #[inline]
    pub fn word(self, position: usize) -> u16 {
        self.order.read(self.pair(position))
    }

    pub(super) fn signed(self, position: usize) -> i16 {
        self.word(position).cast_signed()
    }

    /// A word that holds a length or a position; those are unsigned.
    #[inline]
    pub fn position(self, position: usize) -> usize {
        usize::from(self.word(position))
    }

    /// Two characters, which most little-endian writers leave unswapped.
    pub fn text(self, position: usize) -> [u8; 2] {
        self.text_order(self.pair(position))
    }

    /// Turns two characters to or from the order in which this record stores them.
    pub fn text_order(self, [first, second]: [u8; 2]) -> [u8; 2] {
        if self.bytes.starts_with(b"FU") {
            [second, first]
        } else {
            [first, second]
        }
    }

    pub(super) fn radar_name(self) -> Vec<u8> {
        let characters = (0..NAME_WORDS).flat_map(|index| self.text(word::RADAR_NAME + index));
        let name: Vec<u8> = characters.take_while(|&byte| byte != 0).collect();
        name.trim_ascii().to_vec()
    }

    /// The position just past those entries of the field list that lie inside the record.
    pub(crate) fn headers_end(self) -> usize {
        let data_header = self.position(word::DATA_HEADER);
        let list = data_header + word::FIELD_LIST;
        let room = self.end().saturating_sub(list) / 2;
        let declared = self.position(data_header + word::FIELD_COUNT);
        list + 2 * declared.min(room).min(MOST_LISTED_FIELDS)
    }

    /// Each listed field whose header lies inside the record.
    pub(crate) fn listed_fields(self) -> Vec<Listed> {
        let list = self.position(word::DATA_HEADER) + word::FIELD_LIST;
        let headers_end = self.headers_end();
        let mut fields = Vec::new();
        for entry in (list..headers_end).step_by(2) {
            let field = Listed {
                name: FieldName(self.text(entry)),
                header: self.position(entry + 1),
            };
            if field.header >= headers_end && field.core_words().end <= self.end() {
                fields.push(field);
            }
        }
        fields
    }

    /// The fields whose gates overlap nothing else. The answer depends on no gate,
    /// so a decoder can ask before it has them.
    pub fn fields(self) -> Vec<FieldRun> {
        let listed = self.listed_fields();
        let headers_end = self.headers_end();
        let mut runs: Vec<FieldRun> = Vec::with_capacity(listed.len());
        for &Listed { name, header } in &listed {
            let run = FieldRun {
                name,
                header,
                first_gate: self.position(header),
                gates: self.position(header + word::GATE_COUNT),
            };
            let gates = run.words();
            let overlaps = |other: Range<usize>| gates.start < other.end && other.start < gates.end;
            let is_sound = !gates.is_empty()
                && gates.start >= headers_end
                && gates.end <= self.end()
                && !listed.iter().any(|field| overlaps(field.core_words()))
                && !runs.iter().any(|earlier| overlaps(earlier.words()));
            if is_sound {
                runs.push(run);
            }
        }
        runs
    }

    /// Words per physical unit. A scale of zero is read as one.
    pub(super) fn scale(self, run: &FieldRun) -> i16 {
        match self.signed(run.header + word::SCALE) {
            0 => 1,
            scale => scale,
        }
    }

    pub(super) fn first_gate_m(self, run: &FieldRun) -> i32 {
        let kilometres = i32::from(self.signed(run.header + word::RANGE_KM));
        1000 * kilometres + i32::from(self.signed(run.header + word::RANGE_M))
    }

    pub(super) fn spacing_m(self, run: &FieldRun) -> i32 {
        i32::from(self.word(run.header + word::SPACING)).max(1)
    }

    pub(super) fn is_rhi(self) -> bool {
        self.word(word::MODE) == RHI_MODE
    }
}
