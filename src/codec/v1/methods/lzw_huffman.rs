//! Zhang et al.: LZW with a hashed dictionary seeded only with the bytes that occur,
//! then a Huffman code over the dictionary's numbers.

use std::collections::HashMap;

use super::ByteMethod;
use super::bits::{BitReader, BitWriter};
use super::huffman;
use crate::codec::error::{Error, Result, ensure};

/// The paper gives no size. The encoder tries these, as bits of a dictionary number; a full dictionary stays as it is.
const DICTIONARY_BITS: [u32; 3] = [9, 12, 16];

pub(crate) struct LzwHuffman;

impl ByteMethod for LzwHuffman {
    fn encode(&self, file: &[u8]) -> Vec<u8> {
        DICTIONARY_BITS
            .map(|bits| encode(file, bits))
            .into_iter()
            .min_by_key(Vec::len)
            .unwrap_or_default()
    }

    fn decode(&self, body: &[u8], length: usize) -> Result<Vec<u8>> {
        let mut bits = BitReader::new(body);
        let capacity = 1usize << bits.take(5)?.min(16);
        let mut alphabet = Vec::new();
        for byte in 0..=u8::MAX {
            if bits.bit()? {
                alphabet.push(byte);
            }
        }
        let code = huffman::Decoder::read(&mut bits)?;
        // Every longer entry is a stretch of the output: one phrase and the byte after it.
        let mut phrases: Vec<std::ops::Range<usize>> = Vec::new();
        let mut file = Vec::new();
        while file.len() < length {
            let (number, start) = (code.symbol(&mut bits)? as usize, file.len());
            match number.checked_sub(alphabet.len()) {
                None => file.push(alphabet[number]),
                Some(entry) => {
                    let phrase = phrases
                        .get(entry)
                        .ok_or(Error::Damaged("an LZW number is not yet defined"))?;
                    ensure(
                        phrase.len() <= length - start,
                        "the last phrase is too long",
                    )?;
                    // The newest entry ends with the first byte that this step writes.
                    file.extend_from_within(phrase.start..phrase.end - 1);
                    file.push(file[phrase.end - 1]);
                }
            }
            if alphabet.len() + phrases.len() < capacity {
                phrases.push(start..file.len() + 1);
            }
        }
        Ok(file)
    }
}

fn encode(file: &[u8], dictionary_bits: u32) -> Vec<u8> {
    let mut occurs = [false; 256];
    file.iter()
        .for_each(|&byte| occurs[usize::from(byte)] = true);
    let mut bits = BitWriter::default();
    bits.put(dictionary_bits, 5);
    let mut entries = 0;
    let seed_number = occurs.map(|occurs| {
        bits.put(occurs.into(), 1);
        entries += u32::from(occurs);
        entries.saturating_sub(1)
    });
    let mut dictionary = HashMap::<u32, u32>::new();
    let mut numbers = Vec::new();
    let mut phrase = None;
    for &byte in file {
        let key = phrase.map(|phrase| phrase << 8 | u32::from(byte));
        let longer = key.and_then(|key| dictionary.get(&key).copied());
        if let (Some(key), None) = (key, longer) {
            numbers.extend(phrase);
            if entries < 1 << dictionary_bits {
                dictionary.insert(key, entries);
                entries += 1;
            }
        }
        phrase = longer.or(Some(seed_number[usize::from(byte)]));
    }
    numbers.extend(phrase);
    huffman::write(&mut bits, &numbers);
    bits.finish()
}
