//! Which of a layer's missing gates have no echo. The others were not measured.

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;
use uflink_frame::v1::{Coder, Probability};

use crate::scan::{FieldName, Gates, Sweep};

/// The states of a gate. Whatever lies outside the sweep counts as not measured.
const NOT_MEASURED: u8 = 0;
const NO_ECHO: u8 = 1;
const VALID: u8 = 2;
const STATES: usize = 3;

/// Rows of states have this many more gates at each end, so that every gate has its neighbours.
const MARGIN: usize = 3;
/// Seven neighbours' states, whether the next gate is valid, and whether there is a leading field.
const CONTEXTS: usize = STATES.pow(7) * 4;

/// Most rays follow one of these rules, and then cost no decision for each gate.
#[derive(Clone, Copy)]
enum Rule {
    NoGate,
    EveryMissingGate,
    AsLeadingField,
    /// Every missing gate that the sketch knows to have been measured.
    AsSketch,
}

const RULES: [Rule; 4] = [
    Rule::NoGate,
    Rule::EveryMissingGate,
    Rule::AsLeadingField,
    Rule::AsSketch,
];

/// What is known before one field of one ray is coded.
#[derive(Clone, Copy)]
struct Known<'a> {
    /// The ray's field that was coded first.
    leader: Option<&'a Gates>,
    /// The same field and ray in the sketch.
    sketch: Option<&'a Gates>,
    /// The same field in the last ray, and in the one before that.
    above: [Option<&'a Gates>; 2],
}

pub(super) struct NoEchoCoder {
    gates: Vec<Probability>,
    /// For each field and each rule: whether a ray follows it.
    rules: BTreeMap<FieldName, [Probability; RULES.len()]>,
}

impl NoEchoCoder {
    pub(super) fn new() -> Self {
        Self {
            gates: vec![Probability::default(); CONTEXTS],
            rules: BTreeMap::new(),
        }
    }

    /// `sketch` is the same sweep in the volume's sketch.
    pub(super) fn code(
        &mut self,
        coder: &mut Coder,
        sweep: &mut Sweep,
        leading: Option<FieldName>,
        sketch: Option<&Sweep>,
    ) {
        for place in 0..sweep.rays.len() {
            let (earlier, rest) = sweep.rays.split_at_mut(place);
            let fields = &mut rest[0].fields;
            let mut order = Vec::from_iter(0..fields.len());
            order.sort_by_key(|&field| Some(fields[field].name) != leading);
            let mut leader: Option<Gates> = None;
            for field in order {
                let gates = &mut fields[field];
                let above =
                    |rays_back: usize| earlier.iter().nth_back(rays_back)?.field(gates.name);
                let known = Known {
                    leader: leader.as_ref(),
                    sketch: sketch.and_then(|sweep| sweep.rays.get(place)?.field(gates.name)),
                    above: [above(0), above(1)],
                };
                self.code_ray(coder, gates, known);
                if leader.is_none() {
                    leader = Some(gates.clone());
                }
            }
        }
    }

    fn code_ray(&mut self, coder: &mut Coder, gates: &mut Gates, known: Known) {
        let Known { leader, above, .. } = known;
        gates.no_echo.grow(gates.words.len());
        let probabilities = self.rules.entry(gates.name).or_default();
        for (rule, probability) in RULES.into_iter().zip(probabilities) {
            let by_rule = rule.apply(gates, known);
            if probability.code(coder, by_rule == gates.no_echo) {
                gates.no_echo = by_rule;
                return;
            }
        }

        let mut own = states(Some(gates), gates);
        let last = states(above[0], gates);
        // Once there is a leading field, it says more than the ray before last.
        let further = states(leader.or(above[1]), gates);
        for gate in 0..gates.words.len() {
            let at = gate + MARGIN;
            if own[at] == VALID {
                continue;
            }
            let neighbours = [
                own[at - 1],
                own[at - 2],
                last[at - 1],
                last[at],
                last[at + 1],
                last[at + 2],
                further[at],
            ];
            let mut context = 2 * usize::from(leader.is_some()) + usize::from(own[at + 1] == VALID);
            for state in neighbours {
                context = STATES * context + usize::from(state);
            }
            let is_no_echo = self.gates[context].code(coder, own[at] == NO_ECHO);
            own[at] = if is_no_echo { NO_ECHO } else { NOT_MEASURED };
            gates.no_echo.set(gate, is_no_echo);
        }
    }
}

impl Rule {
    fn apply(self, gates: &Gates, known: Known) -> FixedBitSet {
        let mut no_echo = FixedBitSet::with_capacity(gates.words.len());
        let is_missing = |gate: &usize| gates.is_missing(gates.words[*gate]);
        let missing = (0..gates.words.len()).filter(is_missing);
        let state = |source, gate| state_beside(source, gates, gate);
        match (self, known.leader, known.sketch) {
            (Self::EveryMissingGate, ..) => no_echo.extend(missing),
            (Self::AsLeadingField, Some(leader), _) => {
                no_echo.extend(missing.filter(|&gate| state(leader, gate) == NO_ECHO))
            }
            (Self::AsSketch, _, Some(sketch)) => {
                no_echo.extend(missing.filter(|&gate| state(sketch, gate) != NOT_MEASURED))
            }
            _ => {}
        }
        no_echo
    }
}

/// The states of `source`, at the ranges of `pattern`'s gates.
fn states(source: Option<&Gates>, pattern: &Gates) -> Vec<u8> {
    let mut states = vec![NOT_MEASURED; pattern.words.len() + 2 * MARGIN];
    let Some(source) = source else {
        return states;
    };
    for gate in 0..pattern.words.len() {
        states[gate + MARGIN] = state_beside(source, pattern, gate);
    }
    states
}

#[inline]
fn state_beside(source: &Gates, pattern: &Gates, gate: usize) -> u8 {
    match source.gate_beside(pattern.ranges, gate) {
        Some(beside) if !source.is_missing(source.words[beside]) => VALID,
        Some(beside) if source.no_echo.contains(beside) => NO_ECHO,
        _ => NOT_MEASURED,
    }
}
