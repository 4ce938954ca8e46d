//! Coding a decision by two learned probabilities, whose log odds are added with learned weights.

use crate::v1::math::{bound, ln, one_if, sigmoid};
use crate::v1::{Coder, Probability};

const LEARNING_RATE: f32 = 0.01;
const LARGEST_WEIGHT: f32 = 4.0;

pub(super) struct Mixer {
    tables: [Vec<Probability>; 2],
    weights: [f32; 2],
}

impl Mixer {
    /// Each table has this many contexts.
    pub(super) fn new(contexts: usize) -> Self {
        Self {
            tables: std::array::from_fn(|_| vec![Probability::default(); contexts]),
            weights: [0.7, 0.4],
        }
    }

    #[inline]
    pub(super) fn code(&mut self, coder: &mut Coder, bit: bool, contexts: [usize; 2]) -> bool {
        let log_odds = [0, 1].map(|table| {
            let probability = self.tables[table][contexts[table]].get();
            ln(probability / (1.0 - probability))
        });
        let probability = sigmoid(self.weights[0] * log_odds[0] + self.weights[1] * log_odds[1]);
        let bit = coder.bit(bit, probability);
        let surprise = one_if(bit) - probability;
        for table in 0..2 {
            self.tables[table][contexts[table]].learn(bit);
            let weight = self.weights[table] + LEARNING_RATE * surprise * log_odds[table];
            self.weights[table] = bound(weight, -LARGEST_WEIGHT, LARGEST_WEIGHT);
        }
        bit
    }
}
