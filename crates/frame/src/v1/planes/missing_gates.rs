//! Which word stands for a missing gate, in fields that use more than one.

use std::collections::BTreeMap;

use crate::v1::arithmetic_coder::{Coder, Probability};
use crate::v1::error::Result;
use crate::v1::records::{Field, MISSING, Ray};

/// The value to treat as missing beside [`MISSING`]: the declared one, or else a fill
/// value that nobody declared, such as a grid's land.
pub(crate) fn choose(field: &Field, file: &[u8]) -> i16 {
    if field.missing != MISSING && occurs(field.missing, field, file) {
        return field.missing;
    }
    let mut tallies = tally_sample(field, file);
    let total: usize = tallies.values().map(|tally| tally.gates).sum();
    let has_missing = tallies.remove(&MISSING).is_some();
    let Some((&value, tally)) = tallies.iter().max_by_key(|&(_, tally)| tally) else {
        return MISSING;
    };
    let fills_a_quarter = 4 * tally.gates > total;
    let is_mostly_in_runs = 4 * tally.long_runs > 3 * tally.gates;
    // Beside a true missing value, a common one in mid-range is weather, such as zero velocity.
    let is_extreme = tallies.keys().next() == Some(&value) || tallies.keys().last() == Some(&value);
    if fills_a_quarter && is_mostly_in_runs && (!has_missing || is_extreme) {
        value
    } else {
        MISSING
    }
}

/// How often a value occurs, and how often it starts a long run.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
struct Tally {
    gates: usize,
    long_runs: usize,
}

fn tally_sample(field: &Field, file: &[u8]) -> BTreeMap<i16, Tally> {
    const SAMPLE_GATES: usize = 2048;
    const LONG_RUN: usize = 8;
    /// A prime, so that each ray's sample starts at another gate.
    const STAGGER: usize = 7919;
    let gates: usize = field.planes.iter().map(|plane| plane.gates).sum();
    let stride = (gates / SAMPLE_GATES) | 1;
    let mut tallies = BTreeMap::<i16, Tally>::new();
    for (index, ray) in field.rays().enumerate() {
        let words = ray.words(file);
        for gate in (index * STAGGER % stride..words.len()).step_by(stride) {
            let tally = tallies
                .entry(ray.order.read(words[gate]).cast_signed())
                .or_default();
            tally.gates += 1;
            if words[gate..]
                .iter()
                .take(LONG_RUN)
                .all(|word| *word == words[gate])
            {
                tally.long_runs += 1;
            }
        }
    }
    tallies
}

fn occurs(value: i16, field: &Field, file: &[u8]) -> bool {
    field
        .rays()
        .any(|ray| ray.values(file).any(|other| other == value))
}

/// Says which missing gates hold [`MISSING`] and not `blank`. Empty when none does.
pub(crate) fn encode(field: &Field, file: &[u8], blank: i16) -> Vec<u8> {
    if blank == MISSING || !occurs(MISSING, field, file) {
        return Vec::new();
    }
    let mut coder = Coder::encoder();
    let mut pattern = Pattern::default();
    for ray in field.rays() {
        pattern.code_ray(&mut coder, ray, &mut ray.words(file).to_vec(), blank);
    }
    let mut stream = coder.finish();
    // The extra byte keeps a stream that happens to be empty apart from no stream.
    stream.push(0);
    stream
}

pub(crate) fn decode(field: &Field, file: &mut [u8], blank: i16, stream: &[u8]) -> Result<()> {
    if stream.is_empty() {
        return Ok(());
    }
    let mut coder = Coder::decoder(stream);
    let mut pattern = Pattern::default();
    for ray in field.rays() {
        pattern.code_ray(&mut coder, ray, ray.words_mut(file), blank);
        coder.check()?;
    }
    Ok(())
}

/// What a gate holds. Gates outside a ray count as valid.
#[derive(Clone, Copy)]
enum State {
    Valid = 0,
    Blank = 1,
    Missing = 2,
}

const STATES: usize = 3;
const CONTEXT_GATES: u32 = 6;

struct Pattern {
    /// One for each combination of states around a gate.
    probabilities: Vec<Probability>,
    above: Vec<State>,
}

impl Default for Pattern {
    fn default() -> Self {
        Self {
            probabilities: vec![Probability::default(); STATES.pow(CONTEXT_GATES)],
            above: Vec::new(),
        }
    }
}

impl Pattern {
    fn code_ray(&mut self, coder: &mut Coder, ray: &Ray, words: &mut [[u8; 2]], blank: i16) {
        let mut row = vec![State::Valid; words.len()];
        let mut last_gap = State::Valid;
        for (gate, word) in words.iter_mut().enumerate() {
            let value = ray.order.read(*word).cast_signed();
            if value != blank && value != MISSING {
                continue;
            }
            let state = |row: &[State], offset: isize| {
                row.get(gate.wrapping_add_signed(offset))
                    .copied()
                    .unwrap_or(State::Valid)
            };
            let neighbours: [State; CONTEXT_GATES as usize] = [
                last_gap,
                state(&row, -1),
                state(&row, -2),
                state(&self.above, -1),
                state(&self.above, 0),
                state(&self.above, 1),
            ];
            let context = neighbours
                .iter()
                .fold(0, |context, &state| STATES * context + state as usize);
            if self.probabilities[context].code(coder, value == MISSING) {
                *word = ray.order.write(MISSING.cast_unsigned());
                last_gap = State::Missing;
            } else {
                *word = ray.order.write(blank.cast_unsigned());
                last_gap = State::Blank;
            }
            row[gate] = last_gap;
        }
        self.above = row;
    }
}
