//! One UF record: its header words and where its gates lie.

use std::ops::Range;

use super::{FieldName, Position};

/// The missing-data value that is in use whatever a header declares.
pub(crate) const MISSING: i16 = i16::MIN;

/// Positions of header words, counted from 1 as the UF specification does.
pub(crate) mod word {
    pub(crate) const LENGTH: usize = 2;
    pub(crate) const OPTIONAL_HEADER: usize = 3;
    pub(crate) const LOCAL_HEADER: usize = 4;
    pub(crate) const DATA_HEADER: usize = 5;
    pub(crate) const RECORD_NUMBER: usize = 6;
    pub(crate) const RAY_NUMBER: usize = 8;
    pub(crate) const RECORD_IN_RAY: usize = 9;
    pub(crate) const SWEEP: usize = 10;
    pub(crate) const RADAR_NAME: usize = 11;
    pub(crate) const SITE_NAME: usize = 15;
    pub(crate) const LATITUDE: usize = 19;
    pub(crate) const LONGITUDE: usize = 22;
    pub(crate) const YEAR: usize = 26;
    pub(crate) const AZIMUTH: usize = 33;
    pub(crate) const ELEVATION: usize = 34;
    pub(crate) const MODE: usize = 35;
    pub(crate) const FIXED_ANGLE: usize = 36;
    pub(crate) const MISSING_VALUE: usize = 45;
    pub(crate) const MANDATORY_WORDS: usize = 45;
    /// Words of a field header that locate and scale its gates.
    pub(crate) const FIELD_CORE_WORDS: usize = 6;
}

const MOST_FIELDS: usize = 128;
const RHI_MODE: u16 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum WordOrder {
    Big,
    Little,
}

impl WordOrder {
    #[inline]
    pub(crate) fn read(self, bytes: [u8; 2]) -> u16 {
        match self {
            Self::Big => u16::from_be_bytes(bytes),
            Self::Little => u16::from_le_bytes(bytes),
        }
    }

    #[inline]
    pub(crate) fn write(self, value: u16) -> [u8; 2] {
        match self {
            Self::Big => value.to_be_bytes(),
            Self::Little => value.to_le_bytes(),
        }
    }
}

/// One field of one ray, in word positions within its record.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FieldRun {
    pub name: FieldName,
    pub header: usize,
    pub first_gate: usize,
    pub gates: usize,
}

impl FieldRun {
    pub(crate) fn words(&self) -> Range<usize> {
        self.first_gate..self.first_gate + self.gates
    }
}

/// A view of one record. Words beyond its end read as zero.
#[derive(Clone, Copy)]
pub(crate) struct Record<'a> {
    pub bytes: &'a [u8],
    pub order: WordOrder,
}

impl<'a> Record<'a> {
    /// The record at the start of `bytes`, if its header is credible in this word order.
    /// The result is shorter than its declared length when the file was cut.
    pub(crate) fn at(bytes: &'a [u8], order: WordOrder) -> Option<Self> {
        let tagged =
            bytes.starts_with(b"UF") || (order == WordOrder::Little && bytes.starts_with(b"FU"));
        let probe = Self { bytes, order };
        let length = probe.position(word::LENGTH);
        let record = Self {
            bytes: &bytes[..bytes.len().min(2 * length)],
            order,
        };
        let data_header = record.position(word::DATA_HEADER);
        let credible = tagged
            && data_header > word::MANDATORY_WORDS
            && data_header + 2 <= length
            && record.position(word::OPTIONAL_HEADER) <= data_header.min(255)
            && record.position(word::LOCAL_HEADER) <= data_header
            && record.position(data_header + 2) <= MOST_FIELDS;
        credible.then_some(record)
    }

    pub(crate) fn words(self) -> usize {
        self.bytes.len() / 2
    }

    pub(crate) fn is_whole(self) -> bool {
        self.words() == self.position(word::LENGTH)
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
    pub(crate) fn word(self, position: usize) -> u16 {
        self.order.read(self.pair(position))
    }

    /// Writes a word into `copy`, which is laid out as this record is.
    pub(crate) fn put(self, copy: &mut [u8], position: usize, value: u16) {
        copy[2 * position - 2..2 * position].copy_from_slice(&self.order.write(value));
    }

    pub(crate) fn signed(self, position: usize) -> i16 {
        self.word(position).cast_signed()
    }

    /// A word that holds a length or a position; those are unsigned.
    #[inline]
    pub(crate) fn position(self, position: usize) -> usize {
        usize::from(self.word(position))
    }

    /// Two characters, which most little-endian writers leave unswapped.
    pub(crate) fn text(self, position: usize) -> [u8; 2] {
        self.text_order(self.pair(position))
    }

    /// Turns two characters to or from the order in which this record stores them.
    pub(crate) fn text_order(self, [first, second]: [u8; 2]) -> [u8; 2] {
        if self.bytes.starts_with(b"FU") {
            [second, first]
        } else {
            [first, second]
        }
    }

    /// An eight-character name, with anything unprintable escaped.
    pub(crate) fn name(self, position: usize) -> String {
        let bytes: Vec<u8> = (position..position + 4)
            .flat_map(|at| self.text(at))
            .take_while(|&b| b != 0)
            .collect();
        bytes.trim_ascii().escape_ascii().to_string()
    }

    /// How many entries of the data header's field list lie inside the record.
    pub(crate) fn field_count(self) -> usize {
        let data_header = self.position(word::DATA_HEADER);
        let room = self.words().saturating_sub(data_header + 2) / 2;
        self.position(data_header + 2).min(room).min(MOST_FIELDS)
    }

    /// The position just past the data header's field list.
    pub(crate) fn headers_end(self) -> usize {
        self.position(word::DATA_HEADER) + 3 + 2 * self.field_count()
    }

    /// Each listed field whose header lies inside the record, with that header's position.
    pub(crate) fn field_headers(self) -> Vec<(FieldName, usize)> {
        let list = self.position(word::DATA_HEADER) + 3;
        let end = self.headers_end();
        (list..end)
            .step_by(2)
            .map(|entry| (FieldName(self.text(entry)), self.position(entry + 1)))
            .filter(|&(_, header)| {
                header >= end && header + word::FIELD_CORE_WORDS <= self.words() + 1
            })
            .collect()
    }

    /// The fields whose gates overlap nothing else. The answer depends on no gate,
    /// so a decoder can ask before it has them.
    pub(crate) fn fields(self) -> Vec<FieldRun> {
        let headers = self.field_headers();
        let headers_end = self.headers_end();
        let mut runs: Vec<FieldRun> = Vec::with_capacity(headers.len());
        for &(name, header) in &headers {
            let run = FieldRun {
                name,
                header,
                first_gate: self.position(header),
                gates: self.position(header + 5),
            };
            let gates = run.words();
            let overlaps = |other: Range<usize>| gates.start < other.end && other.start < gates.end;
            let sound = !gates.is_empty()
                && gates.start >= headers_end
                && gates.end <= self.words() + 1
                && !headers
                    .iter()
                    .any(|&(_, at)| overlaps(at..at + word::FIELD_CORE_WORDS))
                && !runs.iter().any(|earlier| overlaps(earlier.words()));
            if sound {
                runs.push(run);
            }
        }
        runs
    }

    /// Words per physical unit. A scale of zero is read as one.
    pub(crate) fn scale(self, run: &FieldRun) -> i16 {
        match self.signed(run.header + 1) {
            0 => 1,
            scale => scale,
        }
    }

    /// Metres to the first gate, and between gates.
    pub(crate) fn ranges(self, run: &FieldRun) -> (i32, i32) {
        let first =
            i32::from(self.signed(run.header + 2)) * 1000 + i32::from(self.signed(run.header + 3));
        (first, i32::from(self.word(run.header + 4)).max(1))
    }

    /// Whether the lowest bit of each gate is a good/bad flag.
    pub(crate) fn has_flag_bits(self, run: &FieldRun) -> bool {
        run.header + 20 < run.first_gate && self.text(run.header + 20) == *b"FL"
    }

    pub(crate) fn is_missing(self, value: i16) -> bool {
        value == MISSING || value == self.signed(word::MISSING_VALUE)
    }

    pub(crate) fn is_rhi(self) -> bool {
        self.word(word::MODE) == RHI_MODE
    }

    pub(crate) fn degrees(self, position: usize) -> f64 {
        f64::from(self.signed(position)) / 64.0
    }

    pub(crate) fn location(self) -> Option<Position> {
        let angle = |at: usize| {
            let [degrees, minutes, seconds] =
                [at, at + 1, at + 2].map(|at| f64::from(self.signed(at)));
            let fraction = minutes / 60.0 + seconds / 64.0 / 3600.0;
            // Some writers put the sign on the degrees alone.
            let value = if degrees < 0.0 {
                degrees - fraction.abs()
            } else {
                degrees + fraction
            };
            (minutes.abs() <= 60.0 && seconds.abs() <= 3840.0).then_some(value)
        };
        Position::new(angle(word::LATITUDE)?, angle(word::LONGITUDE)?)
    }

    pub(crate) fn time(self) -> Option<jiff::Timestamp> {
        let [year, month, day, hour, minute, second] =
            std::array::from_fn(|i| self.signed(word::YEAR + i));
        let year = match year {
            0..70 => year + 2000,
            70..200 => year + 1900,
            _ => year,
        };
        let date =
            jiff::civil::Date::new(year, month.try_into().ok()?, day.try_into().ok()?).ok()?;
        let midnight = date.duration_since(jiff::civil::date(1970, 1, 1)).as_secs();
        let credible =
            (0..=24).contains(&hour) && (0..=60).contains(&minute) && (0..=60).contains(&second);
        let seconds = i64::from(hour) * 3600 + i64::from(minute) * 60 + i64::from(second);
        jiff::Timestamp::from_second(midnight + seconds)
            .ok()
            .filter(|_| credible)
    }
}
