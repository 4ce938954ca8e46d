//! Visiting a record's header words in an order that a decoder can follow.

use std::ops::Range;

use crate::codec::error::{Result, ensure};
use crate::uf::{FieldName, Record, WordOrder, word};

/// A word's role, the same from one record to the next wherever the word lies.
#[derive(Clone, Copy)]
pub(crate) struct Slot(pub usize);

impl Slot {
    pub(crate) const MORE: Self = Self(0);
    const WORD_ORDER: Self = Self(1);
    const NEW_NAME: Self = Self(5);
    const FIELDS: usize = 64;
    pub(crate) const COUNT: usize = 2560 + 64 * Self::FIELDS;

    pub(crate) fn gap_length(part: usize) -> Self {
        Self(2 + part)
    }

    pub(crate) fn gap_byte(index: usize) -> Self {
        Self(8 + index)
    }

    pub(crate) fn mandatory(position: usize) -> Self {
        Self(32 + position)
    }

    fn optional(index: usize) -> Self {
        Self(96 + index.min(63))
    }

    fn data_header(index: usize) -> Self {
        Self(160 + index.min(351))
    }

    fn local(index: usize) -> Self {
        Self(512 + index.min(2047))
    }

    fn field_header(field: usize, index: usize) -> Self {
        Self(2560 + 64 * field + index.min(38))
    }

    fn field_size(field: usize) -> Self {
        Self(2560 + 64 * field + 39)
    }

    fn after_gates(field: usize, index: usize) -> Self {
        Self(2560 + 64 * field + 40 + index.min(23))
    }
}

pub(crate) trait WordCoder {
    /// Codes one word. `expected` is the part of it that the record's structure explains.
    fn word(&mut self, slot: Slot, value: u16, expected: u16) -> u16;
}

/// Whose slots the words that follow a known part of a record take.
#[derive(Clone, Copy)]
enum Follows {
    DataHeader,
    FieldHeader(usize),
    Gates(usize),
}

#[derive(Default)]
pub(super) struct Walker {
    names: Vec<FieldName>,
}

struct Cursor<'a, C> {
    bytes: &'a mut [u8],
    order: WordOrder,
    coder: &'a mut C,
}

impl<C: WordCoder> Cursor<'_, C> {
    fn record(&self) -> Record<'_> {
        Record {
            bytes: self.bytes,
            order: self.order,
        }
    }

    #[inline]
    fn code(&mut self, position: usize, slot: Slot, expected: usize) -> usize {
        let value = self
            .coder
            .word(slot, self.record().word(position), expected as u16);
        self.bytes[2 * position - 2..2 * position].copy_from_slice(&self.order.write(value));
        usize::from(value)
    }

    fn code_all(&mut self, positions: Range<usize>, slot: impl Fn(usize) -> Slot) {
        for (index, position) in positions.enumerate() {
            self.code(position, slot(index), 0);
        }
    }
}

impl Walker {
    /// Codes every word of `bytes` but the gates. A decoder passes an empty record and gets it filled.
    pub(super) fn walk(
        &mut self,
        bytes: &mut Vec<u8>,
        order: WordOrder,
        coder: &mut impl WordCoder,
    ) -> Result<WordOrder> {
        let little = coder.word(Slot::WORD_ORDER, u16::from(order == WordOrder::Little), 0) != 0;
        let order = if little {
            WordOrder::Little
        } else {
            WordOrder::Big
        };
        let length =
            usize::from(coder.word(Slot::mandatory(word::LENGTH), (bytes.len() / 2) as u16, 0));
        ensure(length > word::MANDATORY_WORDS, "a record is too short")?;
        bytes.resize(2 * length, 0);
        bytes[2..4].copy_from_slice(&order.write(length as u16));
        let mut cursor = Cursor {
            bytes,
            order,
            coder,
        };
        cursor.code(1, Slot::mandatory(1), 0);
        cursor.code_all(3..word::MANDATORY_WORDS + 1, |index| {
            Slot::mandatory(3 + index)
        });

        let optional = word::MANDATORY_WORDS + 1;
        let data_header = cursor.record().position(word::DATA_HEADER);
        ensure(
            data_header >= optional && data_header + 2 <= length,
            "a data header lies outside its record",
        )?;
        let local = cursor
            .record()
            .position(word::LOCAL_HEADER)
            .clamp(optional, data_header);
        cursor.code_all(optional..local, Slot::optional);
        cursor.code_all(local..data_header, Slot::local);
        cursor.code_all(data_header..data_header + 3, Slot::data_header);
        let headers_end = cursor.record().headers_end();
        // The step to a field's header is the size of the field before, so its slot is that field's.
        let (mut previous, mut step_slot) = (headers_end, Slot::data_header(4));
        let mut unused = self.names.clone();
        for entry in (data_header + 3..headers_end).step_by(2) {
            Self::code_name(&mut cursor, entry, entry - data_header, &mut unused);
            previous = cursor.code(entry + 1, step_slot, previous);
            step_slot = Slot::field_size(self.field_number(FieldName(cursor.record().text(entry))));
        }
        self.walk_fields(&mut cursor, headers_end);
        Ok(order)
    }

    /// Codes a field's name as its place among the known names that this record has not used, or else in full.
    fn code_name(
        cursor: &mut Cursor<impl WordCoder>,
        entry: usize,
        index: usize,
        unused: &mut Vec<FieldName>,
    ) {
        let place = unused
            .iter()
            .position(|name| name.0 == cursor.record().text(entry))
            .map_or(u16::MAX, |place| place as u16);
        let place = usize::from(cursor.coder.word(Slot::data_header(index), place, 0));
        if place < unused.len() {
            let pair = cursor.record().text_order(unused.remove(place).0);
            cursor.bytes[2 * entry - 2..2 * entry].copy_from_slice(&pair);
        } else {
            cursor.code(entry, Slot::NEW_NAME, 0);
        }
    }

    fn walk_fields(&mut self, cursor: &mut Cursor<impl WordCoder>, headers_end: usize) {
        let end = cursor.record().words() + 1;
        let headers = cursor.record().field_headers();
        let mut known = vec![(0..headers_end, Follows::DataHeader)];
        for (index, &(name, header)) in headers.iter().enumerate() {
            let field = self.field_number(name);
            let first_gate = cursor.code(header, Slot::field_header(field, 0), header);
            cursor.code_all(header + 1..header + 5, |index| {
                Slot::field_header(field, 1 + index)
            });
            let room = headers
                .get(index + 1)
                .map_or(end, |next| next.1)
                .wrapping_sub(first_gate);
            cursor.code(header + 5, Slot::field_header(field, 5), room);
            known.push((
                header..header + word::FIELD_CORE_WORDS,
                Follows::FieldHeader(field),
            ));
        }
        for run in cursor.record().fields() {
            known.push((run.words(), Follows::Gates(self.field_number(run.name))));
        }
        known.sort_by_key(|(words, _)| words.start);
        let mut position = 0;
        for (index, (words, follows)) in known.iter().enumerate() {
            position = words.end.max(position);
            let next = known.get(index + 1).map_or(end, |(words, _)| words.start);
            cursor.code_all(position..next, |index| match *follows {
                Follows::DataHeader => Slot::data_header(300 + index),
                Follows::FieldHeader(field) => {
                    Slot::field_header(field, word::FIELD_CORE_WORDS + index)
                }
                Follows::Gates(field) => Slot::after_gates(field, index),
            });
        }
    }

    fn field_number(&mut self, name: FieldName) -> usize {
        self.names
            .iter()
            .position(|&known| known == name)
            .unwrap_or_else(|| {
                if self.names.len() < Slot::FIELDS {
                    self.names.push(name);
                }
                self.names.len() - 1
            })
    }
}
