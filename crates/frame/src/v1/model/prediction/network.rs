//! A small network with two hidden layers, trained online with RMSProp.

use super::math::{bound, lanes};
use super::simd::widest;

/// Training samples between updates.
const BATCH: usize = 16;
/// Weights shrink by this share of the learning rate, which keeps the network able to learn.
const WEIGHT_DECAY: f32 = 0.015;
/// The share of a slope's mean square that stays with each update.
const VARIANCE_DECAY: f32 = 0.998;
/// Added to each slope, which keeps idle squares clear of slow subnormal numbers.
const IDLE_SLOPE: f32 = 1e-12;
/// Added to each mean square, so that a weight which has seen no slope does not leap.
const LEAST_SQUARE: f32 = 1e-4;
const LEAST_IMMATURITY: f32 = 1e-9;
/// Bounds that keep one strange gate from wrecking the weights.
const MOST_ACTIVATION: f32 = 64.0;
const MOST_SLOPE: f32 = 8.0;
/// The last layer learns at this share of the rate.
const LAST_LAYER_RATE: f32 = 0.5;
/// A first layer with no more units than this is quicker without looking for zeros.
const DENSE_UNITS: usize = 16;
/// Stored weights are 16-bit, in units of one over this.
const WEIGHT_UNITS: f32 = 4096.0;

/// Aligned for vector loads.
#[derive(Clone, Copy)]
#[repr(align(32))]
struct Row<const N: usize>([f32; N]);

#[derive(Clone)]
struct Layer<const I: usize, const O: usize> {
    /// A row for each input, then the biases.
    weights: Vec<Row<O>>,
    /// The running mean square of each weight's slope.
    squares: Vec<Row<O>>,
    /// The batch so far: each training sample's inputs, and the loss's slope at each output.
    inputs: Box<[Row<I>; BATCH]>,
    slopes: Box<[Row<O>; BATCH]>,
}

impl<const I: usize, const O: usize> Layer<I, O> {
    fn new(weights: &mut impl Iterator<Item = f32>) -> Self {
        Self {
            weights: (0..=I)
                .map(|_| Row(std::array::from_fn(|_| weights.next().unwrap_or(0.0))))
                .collect(),
            squares: vec![Row([0.0; O]); I + 1],
            inputs: Box::new([Row([0.0; I]); BATCH]),
            slopes: Box::new([Row([0.0; O]); BATCH]),
        }
    }

    #[inline(always)]
    fn forward(&self, training_sample: usize) -> [f32; O] {
        weighted_sum(
            self.weights[I].0,
            &self.inputs[training_sample].0,
            &self.weights[..I],
        )
    }

    /// As [`Self::forward`], skipping groups of inputs that are all zero, as a third of them are.
    #[inline(always)]
    fn forward_sparse(&self, training_sample: usize) -> [f32; O] {
        let mut sum = self.weights[I].0;
        let (groups, _) = self.inputs[training_sample].0.as_chunks::<8>();
        let (row_groups, _) = self.weights.as_chunks::<8>();
        for (inputs, rows) in groups.iter().zip(row_groups) {
            if !is_all_zero(inputs) {
                sum = weighted_sum(sum, inputs, rows);
            }
        }
        sum
    }

    /// The loss's slope before the ReLUs that feed this layer.
    #[inline(always)]
    fn backward(&self, below: &mut [Row<I>; BATCH]) {
        let mut transposed = [Row([0.0; I]); O];
        for (input, weights) in self.weights[..I].iter().enumerate() {
            for (output, &weight) in weights.0.iter().enumerate() {
                transposed[output].0[input] = weight;
            }
        }
        for (training_sample, below) in below.iter_mut().enumerate() {
            let inputs = &self.inputs[training_sample];
            let sum = weighted_sum([0.0; I], &self.slopes[training_sample].0, &transposed);
            below.0 = lanes(|i| if inputs.0[i] > 0.0 { sum[i] } else { 0.0 });
        }
    }

    #[inline(always)]
    fn update(&mut self, rate: f32) {
        let kept = 1.0 - rate * WEIGHT_DECAY;
        for (input, (weights, squares)) in
            self.weights.iter_mut().zip(&mut self.squares).enumerate()
        {
            // The row after the last input's holds the biases, whose input is always one.
            let column: [f32; BATCH] = lanes(|training_sample| {
                self.inputs[training_sample]
                    .0
                    .get(input)
                    .copied()
                    .unwrap_or(1.0)
            });
            if is_all_zero(&column) {
                continue;
            }
            let slope = weighted_sum([IDLE_SLOPE; O], &column, &self.slopes[..]);
            squares.0 = lanes(|i| {
                VARIANCE_DECAY * squares.0[i] + (1.0 - VARIANCE_DECAY) * (slope[i] * slope[i])
            });
            weights.0 = lanes(|i| {
                kept * weights.0[i] - rate * slope[i] / (squares.0[i] + LEAST_SQUARE).sqrt()
            });
        }
    }
}

/// Written without an early exit, so that it compiles to one vector comparison.
#[inline(always)]
fn is_all_zero(values: &[f32]) -> bool {
    values
        .iter()
        .fold(true, |so_far, &value| so_far & (value == 0.0))
}

/// `start` plus each row times its factor. Two running sums hide the adder's latency.
#[inline(always)]
fn weighted_sum<const N: usize>(start: [f32; N], factors: &[f32], rows: &[Row<N>]) -> [f32; N] {
    let mut even = start;
    let mut odd = [0.0; N];
    let (factor_pairs, _) = factors.as_chunks::<2>();
    let (row_pairs, _) = rows.as_chunks::<2>();
    for (factors, rows) in factor_pairs.iter().zip(row_pairs) {
        even = lanes(|i| even[i] + factors[0] * rows[0].0[i]);
        odd = lanes(|i| odd[i] + factors[1] * rows[1].0[i]);
    }
    lanes(|i| even[i] + odd[i])
}

/// How fast a network learns: quickly at first, then settling to `last`.
#[derive(Clone, Copy)]
pub(crate) struct LearningRate {
    pub first: f32,
    pub last: f32,
    /// The number of updates after which half of the extra learning rate is gone.
    pub half_life: f32,
}

/// `I` inputs, `A` and `B` hidden units, `O` outputs; all multiples of eight.
#[derive(Clone)]
pub(crate) struct Network<const I: usize, const A: usize, const B: usize, const O: usize> {
    first: Layer<I, A>,
    second: Layer<A, B>,
    last: Layer<B, O>,
    training_sample: usize,
    updates: f32,
    /// How far the mean squares still are from having a full history.
    immaturity: f32,
    learning_rate: LearningRate,
    portable: bool,
}

impl<const I: usize, const A: usize, const B: usize, const O: usize> Network<I, A, B, O> {
    pub(crate) const STORED_BYTES: usize = 2 * ((I + 1) * A + (A + 1) * B + (B + 1) * O);

    pub(crate) fn new(stored: &[u8], learning_rate: LearningRate, portable: bool) -> Self {
        let mut weights = stored
            .as_chunks()
            .0
            .iter()
            .map(|&pair| f32::from(i16::from_le_bytes(pair)) / WEIGHT_UNITS);
        let first = Layer::new(&mut weights);
        let second = Layer::new(&mut weights);
        let last = Layer::new(&mut weights);
        Self {
            first,
            second,
            last,
            training_sample: 0,
            updates: 0.0,
            immaturity: 1.0,
            learning_rate,
            portable,
        }
    }

    /// Predicts from stored inputs, and sets the rate at which to learn from them.
    #[cfg(feature = "unstable")]
    pub(crate) fn recall(&mut self, inputs: &[f32], rate: f32) -> [f32; O] {
        self.learning_rate = LearningRate {
            first: rate,
            last: rate,
            half_life: 1.0,
        };
        self.inputs().copy_from_slice(inputs);
        self.predict()
    }

    #[cfg(feature = "unstable")]
    pub(crate) fn to_stored(&self) -> Vec<u8> {
        let first = self.first.weights.iter().flat_map(|row| row.0);
        let second = self.second.weights.iter().flat_map(|row| row.0);
        let last = self.last.weights.iter().flat_map(|row| row.0);
        let store = |weight: f32| ((weight * WEIGHT_UNITS).round() as i16).to_le_bytes();
        first.chain(second).chain(last).flat_map(store).collect()
    }

    /// Where the next prediction's inputs go.
    #[inline(always)]
    pub(crate) fn inputs(&mut self) -> &mut [f32; I] {
        &mut self.first.inputs[self.training_sample % BATCH].0
    }

    #[inline(always)]
    pub(crate) fn predict(&mut self) -> [f32; O] {
        let training_sample = self.training_sample % BATCH;
        widest(
            self.portable,
            #[inline(always)]
            || {
                let hidden = if A > DENSE_UNITS {
                    self.first.forward_sparse(training_sample)
                } else {
                    self.first.forward(training_sample)
                };
                self.second.inputs[training_sample].0 =
                    lanes(|i| bound(hidden[i], 0.0, MOST_ACTIVATION));
                let hidden = self.second.forward(training_sample);
                self.last.inputs[training_sample].0 =
                    lanes(|i| bound(hidden[i], 0.0, MOST_ACTIVATION));
                self.last.forward(training_sample)
            },
        )
    }

    /// Learns from the last prediction, given the loss's slope at each output.
    #[inline(always)]
    pub(crate) fn learn(&mut self, slopes: &[f32; O]) {
        self.last.slopes[self.training_sample % BATCH].0 =
            lanes(|i| bound(slopes[i], -MOST_SLOPE, MOST_SLOPE));
        self.training_sample += 1;
        if self.training_sample == BATCH {
            self.training_sample = 0;
            self.update();
        }
    }

    #[inline(never)]
    fn update(&mut self) {
        self.updates += 1.0;
        self.immaturity = bound(self.immaturity * VARIANCE_DECAY, LEAST_IMMATURITY, 1.0);
        let LearningRate {
            first,
            last,
            half_life,
        } = self.learning_rate;
        let learning_rate = last + (first - last) * half_life / (half_life + self.updates);
        // Young mean squares are too small, which would make the first steps too large.
        let rate = learning_rate * (1.0 - self.immaturity).sqrt();
        widest(
            self.portable,
            #[inline(always)]
            || {
                self.last.backward(&mut self.second.slopes);
                self.second.backward(&mut self.first.slopes);
                self.last.update(LAST_LAYER_RATE * rate);
                self.second.update(rate);
                self.first.update(rate);
            },
        );
    }
}
