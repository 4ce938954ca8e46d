//! Visiting a record's header words in an order that a decoder can follow.

use std::ops::Range;

use super::word_roles::{Slot, WordCoder};
use crate::v1::error::{Result, ensure};
use crate::v1::records::{FieldName, MOST_FIELDS, Record, WordOrder, word};

/// The position of the letters `UF`.
const TAG: usize = 1;
/// In place of a known name's number: the name itself follows.
const NEW_NAME: u16 = u16::MAX;

/// A part of a record that is coded already, or is gates.
struct Known {
    words: Range<usize>,
    part: Part,
}

/// Which part of a record the words after a known part belong to.
#[derive(Clone, Copy)]
enum Part {
    DataHeader,
    FieldHeader(usize),
    Gates(usize),
}

impl Part {
    fn slot_after(self, index: usize) -> Slot {
        match self {
            Self::DataHeader => Slot::after_data_header(index),
            Self::FieldHeader(field) => Slot::field_header(field, word::FIELD_CORE_WORDS + index),
            Self::Gates(field) => Slot::after_gates(field, index),
        }
    }
}

/// Reads each word from a record, codes it, and writes back what was coded.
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
    fn put(&mut self, position: usize, pair: [u8; 2]) {
        self.bytes[2 * position - 2..2 * position].copy_from_slice(&pair);
    }

    #[inline]
    fn code(&mut self, position: usize, slot: Slot, expected: usize) -> usize {
        let value = self
            .coder
            .word(slot, self.record().word(position), expected as u16);
        self.put(position, self.order.write(value));
        usize::from(value)
    }

    /// `slot` is given each word's index among the positions.
    fn code_all(&mut self, positions: Range<usize>, slot: impl Fn(usize) -> Slot) {
        for (index, position) in positions.enumerate() {
            self.code(position, slot(index), 0);
        }
    }

    /// Codes a name as its place among the known names that this record has not used, or in full.
    fn code_name(&mut self, entry: usize, slot: Slot, unused: &mut Vec<FieldName>) {
        let name = FieldName(self.record().text(entry));
        let place = unused.iter().position(|&known| known == name);
        let place = usize::from(self.coder.word(
            slot,
            place.map_or(NEW_NAME, |place| place as u16),
            0,
        ));
        if place < unused.len() {
            let name = unused.remove(place);
            self.put(entry, self.record().text_order(name.0));
        } else {
            self.code(entry, Slot::NEW_NAME, 0);
        }
    }
}

#[derive(Default)]
pub(super) struct Walker {
    /// In order of first appearance, in the file or its reference.
    names: Vec<FieldName>,
}

impl Walker {
    /// Codes every word of `bytes` but the gates, and returns their order.
    /// A decoder passes an empty record and gets it filled.
    pub(super) fn walk(
        &mut self,
        bytes: &mut Vec<u8>,
        order: WordOrder,
        coder: &mut impl WordCoder,
    ) -> Result<WordOrder> {
        let order = match coder.word(Slot::WORD_ORDER, u16::from(order == WordOrder::Little), 0) {
            0 => WordOrder::Big,
            _ => WordOrder::Little,
        };
        let length = coder.word(Slot::mandatory(word::LENGTH), (bytes.len() / 2) as u16, 0);
        let words = usize::from(length);
        ensure(words > word::MANDATORY_WORDS, "a record is too short")?;
        bytes.resize(2 * words, 0);
        let mut cursor = Cursor {
            bytes,
            order,
            coder,
        };
        cursor.put(word::LENGTH, order.write(length));
        cursor.code(TAG, Slot::mandatory(TAG), 0);
        for position in word::LENGTH + 1..=word::MANDATORY_WORDS {
            cursor.code(position, Slot::mandatory(position), 0);
        }

        let optional = word::MANDATORY_WORDS + 1;
        let data_header = cursor.record().position(word::DATA_HEADER);
        let is_inside = data_header >= optional && data_header + word::FIELD_COUNT <= words;
        ensure(is_inside, "a data header lies outside its record")?;
        let local = cursor
            .record()
            .position(word::LOCAL_HEADER)
            .clamp(optional, data_header);
        cursor.code_all(optional..local, Slot::optional);
        cursor.code_all(local..data_header, Slot::local);
        cursor.code_all(
            data_header..data_header + word::FIELD_LIST,
            Slot::data_header,
        );
        self.walk_field_list(&mut cursor, data_header);
        let known = self.walk_field_headers(&mut cursor);
        walk_the_rest(&mut cursor, known);
        Ok(order)
    }

    fn walk_field_list(&mut self, cursor: &mut Cursor<impl WordCoder>, data_header: usize) {
        let headers_end = cursor.record().headers_end();
        let mut unused = self.names.clone();
        let mut previous = headers_end;
        let mut step_slot = Slot::data_header(word::FIELD_LIST + 1);
        for entry in (data_header + word::FIELD_LIST..headers_end).step_by(2) {
            cursor.code_name(entry, Slot::data_header(entry - data_header), &mut unused);
            previous = cursor.code(entry + 1, step_slot, previous);
            // The step to the next header is this field's size, so it takes this field's slot.
            let name = FieldName(cursor.record().text(entry));
            step_slot = Slot::field_size(self.field_number(name));
        }
    }

    /// Codes the words that locate each field's gates, and returns all that is then known.
    fn walk_field_headers(&mut self, cursor: &mut Cursor<impl WordCoder>) -> Vec<Known> {
        let end = cursor.record().end();
        let listed = cursor.record().listed_fields();
        let mut known = vec![Known {
            words: 0..cursor.record().headers_end(),
            part: Part::DataHeader,
        }];
        for (index, entry) in listed.iter().enumerate() {
            let field = self.field_number(entry.name);
            let slot = |offset: usize| Slot::field_header(field, offset);
            let first_gate = cursor.code(entry.header, slot(0), entry.header);
            for offset in word::SCALE..word::GATE_COUNT {
                cursor.code(entry.header + offset, slot(offset), 0);
            }
            // The gates usually fill the room before the next header.
            let next_header = listed.get(index + 1).map_or(end, |next| next.header);
            let room = next_header.wrapping_sub(first_gate);
            cursor.code(
                entry.header + word::GATE_COUNT,
                slot(word::GATE_COUNT),
                room,
            );
            known.push(Known {
                words: entry.core_words(),
                part: Part::FieldHeader(field),
            });
        }
        for run in cursor.record().fields() {
            known.push(Known {
                words: run.words(),
                part: Part::Gates(self.field_number(run.name)),
            });
        }
        known
    }

    /// Names beyond the limit share the last number.
    fn field_number(&mut self, name: FieldName) -> usize {
        if let Some(number) = self.names.iter().position(|&known| known == name) {
            return number;
        }
        if self.names.len() < MOST_FIELDS {
            self.names.push(name);
        }
        self.names.len() - 1
    }
}

/// Codes the words between the known parts: the rest of each field header, and any slack.
fn walk_the_rest(cursor: &mut Cursor<impl WordCoder>, mut known: Vec<Known>) {
    let end = cursor.record().end();
    known.sort_by_key(|known| known.words.start);
    let mut position = 0;
    for (index, Known { words, part }) in known.iter().enumerate() {
        position = words.end.max(position);
        let next = known.get(index + 1).map_or(end, |next| next.words.start);
        cursor.code_all(position..next, |index| part.slot_after(index));
    }
}
