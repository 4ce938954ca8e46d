//! Canonical Huffman codes over alphabets of any size, stored as code lengths.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::bits::{BitReader, BitWriter};
use crate::v1::error::{Error, Result, ensure};
use crate::v1::varint::{unzigzag, zigzag};

const LONGEST_CODE: usize = 31;
const MOST_SYMBOLS: u32 = 1 << 18;

/// A symbol and the length of its code. Codes are given out in this type's order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    length: u32,
    symbol: u32,
}

#[derive(Clone, Copy, Default)]
struct Code {
    bits: u32,
    length: u32,
}

/// Writes a code for these symbols, then the symbols.
pub(super) fn write(bits: &mut BitWriter, symbols: &[u32]) {
    let alphabet = symbols.iter().max().map_or(0, |&most| most + 1);
    let mut counts = vec![0u64; alphabet as usize];
    for &symbol in symbols {
        counts[symbol as usize] += 1;
    }
    let used = (0..alphabet).filter(|&symbol| counts[symbol as usize] > 0);
    let lengths = code_lengths(used.clone().map(|symbol| counts[symbol as usize]).collect());
    let mut entries: Vec<Entry> = used
        .zip(lengths)
        .map(|(symbol, length)| Entry { length, symbol })
        .collect();
    write_table(bits, &entries);

    entries.sort_unstable();
    let mut codes = vec![Code::default(); counts.len()];
    let mut next = Code::default();
    for entry in entries {
        next.bits <<= entry.length - next.length;
        next.length = entry.length;
        codes[entry.symbol as usize] = next;
        next.bits += 1;
    }
    for &symbol in symbols {
        let code = codes[symbol as usize];
        bits.put(code.bits, code.length);
    }
}

/// For each symbol in ascending order: how many were skipped, and the change of length.
fn write_table(bits: &mut BitWriter, entries: &[Entry]) {
    bits.put_number(entries.len() as u32);
    let mut next_symbol = 0;
    let mut previous_length = 0;
    for entry in entries {
        bits.put_number(entry.symbol - next_symbol);
        bits.put_number(zigzag(entry.length as i32 - previous_length));
        next_symbol = entry.symbol + 1;
        previous_length = entry.length as i32;
    }
}

fn code_lengths(mut counts: Vec<u64>) -> Vec<u32> {
    loop {
        let depths = leaf_depths(&counts);
        if depths.iter().all(|&depth| depth as usize <= LONGEST_CODE) {
            // A lone symbol is the root of its tree, and still needs a bit.
            return depths.into_iter().map(|depth| depth.max(1)).collect();
        }
        // More even counts make a shallower tree.
        for count in &mut counts {
            *count = *count / 2 + 1;
        }
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Subtree {
    count: u64,
    node: usize,
}

fn leaf_depths(counts: &[u64]) -> Vec<u32> {
    let mut heap = BinaryHeap::new();
    for (node, &count) in counts.iter().enumerate() {
        heap.push(Reverse(Subtree { count, node }));
    }
    let mut parents = vec![0; counts.len()];
    while let Some(Reverse(first)) = heap.pop()
        && let Some(Reverse(second)) = heap.pop()
    {
        let node = parents.len();
        parents[first.node] = node;
        parents[second.node] = node;
        parents.push(0);
        heap.push(Reverse(Subtree {
            count: first.count + second.count,
            node,
        }));
    }
    // A parent comes after its children, and the root last of all.
    let mut depths = vec![0; parents.len()];
    for node in (0..parents.len().saturating_sub(1)).rev() {
        depths[node] = depths[parents[node]] + 1;
    }
    depths.truncate(counts.len());
    depths
}

pub(super) struct Decoder {
    codes_of_length: [u32; LONGEST_CODE + 1],
    /// In the order of their codes.
    symbols: Vec<u32>,
}

impl Decoder {
    pub(super) fn read(bits: &mut BitReader) -> Result<Self> {
        let mut entries = Vec::new();
        let mut codes_of_length = [0; LONGEST_CODE + 1];
        let mut next_symbol = 0u32;
        let mut length = 0i32;
        for _ in 0..bits.number()? {
            let symbol = next_symbol.saturating_add(bits.number()?);
            length = length.saturating_add(unzigzag(bits.number()?));
            let is_sound = symbol < MOST_SYMBOLS && (1..=LONGEST_CODE as i32).contains(&length);
            ensure(is_sound, "a Huffman table is invalid")?;
            codes_of_length[length as usize] += 1;
            entries.push(Entry {
                length: length as u32,
                symbol,
            });
            next_symbol = symbol + 1;
        }
        entries.sort_unstable();
        Ok(Self {
            codes_of_length,
            symbols: entries.iter().map(|entry| entry.symbol).collect(),
        })
    }

    pub(super) fn symbol(&self, bits: &mut BitReader) -> Result<u32> {
        // How far the bits so far lie beyond the first code of their length.
        let mut offset = 0u64;
        let mut passed = 0;
        for &count in &self.codes_of_length[1..] {
            offset = offset << 1 | u64::from(bits.bit()?);
            if offset < count.into() {
                return Ok(self.symbols[passed + offset as usize]);
            }
            offset -= u64::from(count);
            passed += count as usize;
        }
        Err(Error::Damaged("a Huffman code is invalid"))
    }
}
