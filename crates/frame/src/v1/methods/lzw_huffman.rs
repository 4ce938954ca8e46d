//! Zhang et al.: LZW with a hashed dictionary seeded only with the bytes that occur,
//! then a Huffman code over the dictionary's numbers.

use std::collections::HashMap;

use super::bits::{BitReader, BitWriter};
use super::byte_method::ByteMethod;
use super::huffman;
use crate::v1::error::{Error, Result, ensure};

/// The paper gives no size, so the encoder tries these, as bits of a dictionary number.
/// A full dictionary stays as it is.
const DICTIONARY_BITS: [u32; 3] = [9, 12, MOST_DICTIONARY_BITS];
const MOST_DICTIONARY_BITS: u32 = 16;
/// The stream starts with the dictionary's size, in this many bits.
const SIZE_BITS: u32 = 5;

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
        let capacity = 1usize << bits.take(SIZE_BITS)?.min(MOST_DICTIONARY_BITS);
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
            let number = code.symbol(&mut bits)? as usize;
            let start = file.len();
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
    for &byte in file {
        occurs[usize::from(byte)] = true;
    }
    let mut bits = BitWriter::default();
    bits.put(dictionary_bits, SIZE_BITS);
    let mut number_of_byte = [0; 256];
    let mut entries = 0;
    for (byte, occurs) in occurs.into_iter().enumerate() {
        bits.put(occurs.into(), 1);
        number_of_byte[byte] = entries;
        entries += u32::from(occurs);
    }

    // From a phrase's number and a byte, to the number of the phrase that they make.
    let mut dictionary = HashMap::<u32, u32>::new();
    let mut numbers = Vec::new();
    if let Some((&first, rest)) = file.split_first() {
        let mut phrase = number_of_byte[usize::from(first)];
        for &byte in rest {
            let key = phrase << 8 | u32::from(byte);
            if let Some(&longer) = dictionary.get(&key) {
                phrase = longer;
                continue;
            }
            numbers.push(phrase);
            if entries < 1 << dictionary_bits {
                dictionary.insert(key, entries);
                entries += 1;
            }
            phrase = number_of_byte[usize::from(byte)];
        }
        numbers.push(phrase);
    }
    huffman::write(&mut bits, &numbers);
    bits.finish()
}
