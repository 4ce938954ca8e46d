//! Header words as Pan et al. prepare them for bzip2: XOR-ed with the reference's
//! matching record, or without a reference, less the previous record's word.

use super::word_roles::{HeaderCoder, Slot, WordCoder};
use crate::v1::error::{Result, ensure};

pub(crate) struct XorWords {
    pub bytes: Vec<u8>,
    /// How far a decoder has read; `None` when encoding.
    read: Option<usize>,
    last: Vec<u16>,
    reference: Vec<Option<u16>>,
}

impl XorWords {
    pub(crate) fn encoder() -> Self {
        Self {
            bytes: Vec::new(),
            read: None,
            last: vec![0; Slot::COUNT],
            reference: vec![None; Slot::COUNT],
        }
    }

    pub(crate) fn decoder(bytes: Vec<u8>) -> Self {
        Self {
            bytes,
            read: Some(0),
            ..Self::encoder()
        }
    }
}

impl WordCoder for XorWords {
    fn word(&mut self, slot: Slot, mut value: u16, _expected: u16) -> u16 {
        let last = self.last[slot.0];
        let reference = self.reference[slot.0];
        if let Some(read) = &mut self.read {
            let stored = match self.bytes.get(*read..*read + 2) {
                Some(&[high, low]) => u16::from_be_bytes([high, low]),
                _ => 0,
            };
            *read += 2;
            value = match reference {
                Some(reference) => stored ^ reference,
                None => stored.wrapping_add(last),
            };
        } else {
            let stored = match reference {
                Some(reference) => value ^ reference,
                None => value.wrapping_sub(last),
            };
            self.bytes.extend(stored.to_be_bytes());
        }
        self.last[slot.0] = value;
        value
    }
}

impl HeaderCoder for XorWords {
    fn note_reference(&mut self, slot: Slot, value: u16, _expected: u16) {
        self.reference[slot.0] = Some(value);
    }

    fn last(&self, slot: Slot) -> u16 {
        self.last[slot.0]
    }

    fn check(&self) -> Result<()> {
        ensure(
            self.read.is_none_or(|read| read <= self.bytes.len()),
            "the headers end too soon",
        )
    }
}
