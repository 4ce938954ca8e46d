//! Which word stands for a missing gate, in fields that use more than one.

use std::collections::BTreeMap;

use super::coder::{Chance, Coder};
use super::error::Result;
use crate::uf::{Field, MISSING, Plane, Ray};

/// The value to treat as missing beside [`MISSING`]: the declared one, or else a fill
/// value that nobody declared, such as a grid's land.
pub(super) fn choose(field: &Field, file: &[u8]) -> i16 {
    const LONG_RUN: usize = 8;
    if field.missing != MISSING && values(field, file).any(|value| value == field.missing) {
        return field.missing;
    }
    let stride = (field.planes.iter().map(Plane::gates).sum::<usize>() / 2048) | 1;
    // For a sample of gates: how often each value occurs, and how often it starts a long run.
    let mut counts = BTreeMap::<i16, (usize, usize)>::new();
    for (index, ray) in field.rays().enumerate() {
        let words = ray.words(file);
        for gate in (index * 7919 % stride..words.len()).step_by(stride) {
            let (count, runs) = counts
                .entry(ray.order.read(words[gate]).cast_signed())
                .or_default();
            *count += 1;
            *runs += usize::from(
                words[gate..]
                    .iter()
                    .take(LONG_RUN)
                    .all(|word| *word == words[gate]),
            );
        }
    }
    let total: usize = counts.values().map(|(count, _)| count).sum();
    let has_missing = counts.remove(&MISSING).is_some();
    let lies_at_an_end =
        |value: i16| [counts.keys().next(), counts.keys().next_back()].contains(&Some(&value));
    match counts.iter().max_by_key(|(_, counts)| *counts) {
        Some((&value, &(count, runs)))
            if 4 * count > total
                && 4 * runs > 3 * count
                && (!has_missing || lies_at_an_end(value)) =>
        {
            value
        }
        _ => MISSING,
    }
}

fn values<'a>(field: &'a Field, file: &'a [u8]) -> impl Iterator<Item = i16> + 'a {
    field.rays().flat_map(|ray| ray.values(file))
}

/// Says which missing gates hold [`MISSING`] and not `blank`. Empty when none does.
pub(super) fn encode(field: &Field, file: &[u8], blank: i16) -> Vec<u8> {
    if blank == MISSING || !values(field, file).any(|value| value == MISSING) {
        return Vec::new();
    }
    let (mut coder, mut pattern) = (Coder::encoder(), Pattern::default());
    for ray in field.rays() {
        pattern.code_ray(&mut coder, ray, &mut ray.words(file).to_vec(), blank);
    }
    // The extra byte keeps a stream that happens to be empty apart from no stream.
    [coder.finish(), vec![0]].concat()
}

pub(super) fn decode(field: &Field, file: &mut [u8], blank: i16, stream: &[u8]) -> Result<()> {
    let (mut coder, mut pattern) = (Coder::decoder(stream), Pattern::default());
    for ray in field.rays().filter(|_| !stream.is_empty()) {
        pattern.code_ray(&mut coder, ray, ray.words_mut(file), blank);
        coder.check()?;
    }
    Ok(())
}

struct Pattern {
    chances: Vec<Chance>,
    /// The previous ray's gates: 0 valid, 1 blank, 2 [`MISSING`].
    above: Vec<u8>,
}

impl Default for Pattern {
    fn default() -> Self {
        Self {
            chances: vec![Chance::default(); 3usize.pow(6)],
            above: Vec::new(),
        }
    }
}

impl Pattern {
    fn code_ray(&mut self, coder: &mut Coder, ray: &Ray, words: &mut [[u8; 2]], blank: i16) {
        let mut row = vec![0u8; words.len()];
        let mut last_kind = 0;
        for (gate, word) in words.iter_mut().enumerate() {
            let value = ray.order.read(*word).cast_signed();
            if value != blank && value != MISSING {
                continue;
            }
            let kind = |row: &[u8], offset: isize| {
                row.get(gate.wrapping_add_signed(offset))
                    .copied()
                    .unwrap_or(0)
            };
            let around = [
                last_kind,
                kind(&row, -1),
                kind(&row, -2),
                kind(&self.above, -1),
                kind(&self.above, 0),
                kind(&self.above, 1),
            ];
            let context = around
                .iter()
                .fold(0, |context, &kind| 3 * context + usize::from(kind));
            let is_missing = self.chances[context].code(coder, value == MISSING);
            *word = ray
                .order
                .write(if is_missing { MISSING } else { blank }.cast_unsigned());
            last_kind = 1 + u8::from(is_missing);
            row[gate] = last_kind;
        }
        self.above = row;
    }
}
