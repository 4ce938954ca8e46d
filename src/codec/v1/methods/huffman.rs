//! Canonical Huffman codes over alphabets of any size, stored as code lengths.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::bits::{BitReader, BitWriter};
use crate::codec::bytes::{unzigzag, zigzag};
use crate::codec::error::{Error, Result, ensure};

const LONGEST_CODE: usize = 31;
const MOST_SYMBOLS: u32 = 1 << 18;

/// Writes a code for these symbols, then the symbols.
pub(super) fn write(bits: &mut BitWriter, symbols: &[u32]) {
    let mut counts = vec![0u64; symbols.iter().max().map_or(0, |&most| most as usize + 1)];
    for &symbol in symbols {
        counts[symbol as usize] += 1;
    }
    let used: Vec<usize> = (0..counts.len())
        .filter(|&symbol| counts[symbol] > 0)
        .collect();
    let lengths = code_lengths(used.iter().map(|&symbol| counts[symbol]).collect());
    bits.put_number(used.len() as u32);
    let (mut next, mut previous) = (0, 0);
    for (&symbol, &length) in used.iter().zip(&lengths) {
        bits.put_number((symbol - next) as u32);
        bits.put_number(zigzag(length as i32 - previous));
        (next, previous) = (symbol + 1, length as i32);
    }
    let mut order: Vec<(usize, usize)> = lengths.into_iter().zip(used).collect();
    order.sort_unstable();
    let mut codes = vec![(0, 0); counts.len()];
    let (mut code, mut width) = (0u32, 0);
    for (length, symbol) in order {
        code <<= length - width;
        codes[symbol] = (code, length as u32);
        (code, width) = (code + 1, length);
    }
    for &symbol in symbols {
        let (code, length) = codes[symbol as usize];
        bits.put(code, length);
    }
}

fn code_lengths(mut counts: Vec<u64>) -> Vec<usize> {
    loop {
        let mut heap: BinaryHeap<_> = counts
            .iter()
            .enumerate()
            .map(|(node, &count)| Reverse((count, node)))
            .collect();
        let mut parents = vec![0; counts.len()];
        while let (Some(Reverse(first)), Some(Reverse(second))) = (heap.pop(), heap.pop()) {
            let joined = parents.len();
            (parents[first.1], parents[second.1]) = (joined, joined);
            parents.push(0);
            heap.push(Reverse((first.0 + second.0, joined)));
        }
        let mut depths = vec![0; parents.len()];
        for node in (0..parents.len().saturating_sub(1)).rev() {
            depths[node] = depths[parents[node]] + 1;
        }
        if depths.iter().all(|&depth| depth <= LONGEST_CODE) {
            return depths[..counts.len()]
                .iter()
                .map(|&depth| depth.max(1))
                .collect();
        }
        counts.iter_mut().for_each(|count| *count = *count / 2 + 1);
    }
}

pub(super) struct Decoder {
    codes_of_length: [u32; LONGEST_CODE + 1],
    /// In the order of their codes.
    symbols: Vec<u32>,
}

impl Decoder {
    pub(super) fn read(bits: &mut BitReader) -> Result<Self> {
        let mut order = Vec::new();
        let mut codes_of_length = [0; LONGEST_CODE + 1];
        let (mut next, mut length) = (0u32, 0i32);
        for _ in 0..bits.number()? {
            let symbol = next.saturating_add(bits.number()?);
            length = length.saturating_add(unzigzag(bits.number()?));
            ensure(
                symbol < MOST_SYMBOLS && (1..=LONGEST_CODE as i32).contains(&length),
                "a Huffman table is invalid",
            )?;
            codes_of_length[length as usize] += 1;
            order.push((length, symbol));
            next = symbol + 1;
        }
        order.sort_unstable();
        Ok(Self {
            codes_of_length,
            symbols: order.into_iter().map(|(_, symbol)| symbol).collect(),
        })
    }

    pub(super) fn symbol(&self, bits: &mut BitReader) -> Result<u32> {
        let (mut offset, mut passed) = (0u64, 0);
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
