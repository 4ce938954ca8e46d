//! The roles of header words, and what codes them.

use crate::v1::error::Result;
use crate::v1::records::MOST_FIELDS;

/// A word's role, the same from one record to the next wherever the word lies.
#[derive(Clone, Copy)]
pub(crate) struct Slot(pub usize);

/// Neighbouring slots for one part of a record. Words beyond the last slot share it.
struct Bank {
    first: usize,
    slots: usize,
}

impl Bank {
    fn slot(&self, index: usize) -> Slot {
        Slot(self.first + index.min(self.slots - 1))
    }
}

const GAP_LENGTH: Bank = Bank { first: 2, slots: 3 };
const GAP_BYTES: Bank = Bank {
    first: 8,
    slots: 24,
};
const MANDATORY: Bank = Bank {
    first: 32,
    slots: 64,
};
const OPTIONAL: Bank = Bank {
    first: 96,
    slots: 64,
};
const DATA_HEADER: Bank = Bank {
    first: 160,
    slots: 352,
};
const LOCAL: Bank = Bank {
    first: 512,
    slots: 2048,
};
/// Where the slots for slack after the data header start, in that header's bank.
const AFTER_DATA_HEADER: usize = 300;

/// Then each field has a block of slots, laid out by the three banks below.
const FIRST_FIELD: usize = 2560;
const SLOTS_A_FIELD: usize = 64;
const FIELD_HEADER: Bank = Bank {
    first: 0,
    slots: 39,
};
const FIELD_SIZE: Bank = Bank {
    first: 39,
    slots: 1,
};
const AFTER_GATES: Bank = Bank {
    first: 40,
    slots: 24,
};

impl Slot {
    /// Whether another record follows.
    pub(super) const MORE: Self = Self(0);
    pub(super) const WORD_ORDER: Self = Self(1);
    pub(super) const NEW_NAME: Self = Self(5);
    pub(super) const COUNT: usize = FIRST_FIELD + SLOTS_A_FIELD * MOST_FIELDS;

    pub(super) fn gap_length(part: usize) -> Self {
        GAP_LENGTH.slot(part)
    }

    pub(super) fn gap_byte(index: usize) -> Self {
        GAP_BYTES.slot(index)
    }

    pub(super) fn mandatory(position: usize) -> Self {
        MANDATORY.slot(position)
    }

    pub(super) fn optional(index: usize) -> Self {
        OPTIONAL.slot(index)
    }

    pub(super) fn local(index: usize) -> Self {
        LOCAL.slot(index)
    }

    pub(super) fn data_header(index: usize) -> Self {
        DATA_HEADER.slot(index)
    }

    pub(super) fn after_data_header(index: usize) -> Self {
        DATA_HEADER.slot(AFTER_DATA_HEADER + index)
    }

    pub(super) fn field_header(field: usize, index: usize) -> Self {
        FIELD_HEADER.slot(index).of_field(field)
    }

    pub(super) fn field_size(field: usize) -> Self {
        FIELD_SIZE.slot(0).of_field(field)
    }

    pub(super) fn after_gates(field: usize, index: usize) -> Self {
        AFTER_GATES.slot(index).of_field(field)
    }

    fn of_field(self, field: usize) -> Self {
        Self(FIRST_FIELD + SLOTS_A_FIELD * field + self.0)
    }
}

pub(crate) trait WordCoder {
    /// Codes one word. `expected` is the part of it that the record's structure explains.
    fn word(&mut self, slot: Slot, value: u16, expected: u16) -> u16;
}

/// Codes header words, and is shown the reference's word for each slot beforehand.
pub(crate) trait HeaderCoder: WordCoder {
    fn note_reference(&mut self, slot: Slot, value: u16, expected: u16);
    /// The word last coded in this slot.
    fn last(&self, slot: Slot) -> u16;
    /// Fails once a decoder has run off its stream.
    fn check(&self) -> Result<()>;
}
