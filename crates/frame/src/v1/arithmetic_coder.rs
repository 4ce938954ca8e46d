//! Binary arithmetic coding.
//!
//! Every call takes the value to encode and returns the value that was coded. A decoder
//! ignores the argument, so one function describes a stream in both directions and the
//! two cannot drift apart.

use super::error::{Result, ensure};
use super::varint::{unzigzag, zigzag};

/// A probability is rounded down to this many bits, and never to zero or one.
const CHANCE_BITS: u32 = 16;
const CERTAIN: i32 = 1 << CHANCE_BITS;
/// Bytes of the stream that a decoder holds at once.
const WINDOW_BYTES: usize = 4;
/// The shift that leaves a bound's top byte.
const TOP_BYTE: u32 = 24;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Direction {
    Encode,
    Decode,
    /// Models learn, and nothing is written.
    Rehearse,
}

pub struct Coder<'a> {
    direction: Direction,
    /// The stream so far is a number between these two. Each decision narrows them.
    low: u32,
    high: u32,
    /// A decoder's view of that number.
    window: u32,
    input: &'a [u8],
    read: usize,
    output: Vec<u8>,
}

impl<'a> Coder<'a> {
    fn new(direction: Direction, input: &'a [u8]) -> Self {
        Self {
            direction,
            low: 0,
            high: u32::MAX,
            window: 0,
            input,
            read: 0,
            output: Vec::new(),
        }
    }

    pub fn encoder() -> Self {
        Self::new(Direction::Encode, &[])
    }

    pub(super) fn rehearsal() -> Self {
        Self::new(Direction::Rehearse, &[])
    }

    pub fn decoder(input: &'a [u8]) -> Self {
        let mut coder = Self::new(Direction::Decode, input);
        for _ in 0..WINDOW_BYTES {
            coder.shift_in();
        }
        coder
    }

    #[inline(always)]
    fn shift_in(&mut self) {
        let byte = self.input.get(self.read).copied().unwrap_or(0);
        self.window = self.window << 8 | u32::from(byte);
        self.read += 1;
    }

    /// Codes one decision whose probability of being true is `probability`.
    #[inline(always)]
    pub(crate) fn bit(&mut self, bit: bool, probability: f32) -> bool {
        if self.direction == Direction::Rehearse {
            return bit;
        }
        let share = ((probability * CERTAIN as f32) as i32).clamp(1, CERTAIN - 1) as u64;
        let middle = self.low + ((u64::from(self.high - self.low) * share) >> CHANCE_BITS) as u32;
        let bit = if self.direction == Direction::Decode {
            self.window <= middle
        } else {
            bit
        };
        // A well-coded bit is a coin toss, which a branch would mispredict half of the time.
        self.high = std::hint::select_unpredictable(bit, middle, self.high);
        self.low = std::hint::select_unpredictable(bit, self.low, middle.wrapping_add(1));
        // A top byte on which both bounds agree can no longer change.
        while (self.low ^ self.high) >> TOP_BYTE == 0 {
            if self.direction == Direction::Decode {
                self.shift_in();
            } else {
                self.output.push((self.low >> TOP_BYTE) as u8);
            }
            self.low <<= 8;
            self.high = self.high << 8 | 0xff;
        }
        bit
    }

    /// Codes `count` bits that nothing predicts.
    #[inline(always)]
    pub fn raw(&mut self, value: u32, count: u32) -> u32 {
        let mut coded = 0;
        for place in (0..count).rev() {
            coded = coded << 1 | u32::from(self.bit(value >> place & 1 == 1, 0.5));
        }
        coded
    }

    pub fn flag(&mut self, flag: bool) -> bool {
        self.bit(flag, 0.5)
    }

    /// Fails once a decoder has run off its stream, so that a forged frame stops early.
    pub fn check(&self) -> Result<()> {
        ensure(
            self.read <= self.input.len() + WINDOW_BYTES,
            "a stream ends too soon",
        )
    }

    pub fn finish(mut self) -> Vec<u8> {
        // A decoder reads zeros past the end, so one byte above `low` settles the last decision.
        if self.low > 0 {
            self.output.push((self.low >> TOP_BYTE) as u8 + 1);
        }
        self.output
    }
}

/// The learned probability of a decision that recurs.
#[derive(Clone, Copy)]
pub struct Probability {
    probability: f32,
    seen: f32,
}

impl Default for Probability {
    fn default() -> Self {
        Self::starting_at(0.5, 0.0)
    }
}

impl Probability {
    /// Older decisions than about this many fade, so that the probability can follow a change.
    const MEMORY: f32 = 1000.0;
    /// This keeps the first decision from moving the probability all the way.
    const CAUTION: f32 = 1.5;
    /// Aiming just inside 0 and 1 keeps the probability clear of slow subnormal numbers.
    const NEARLY_TRUE: f32 = 0.999_999;
    const NEARLY_FALSE: f32 = 0.000_001;

    /// A probability that is trusted as if it came from `seen` observations.
    pub(super) fn starting_at(probability: f32, seen: f32) -> Self {
        Self { probability, seen }
    }

    #[inline(always)]
    pub fn code(&mut self, coder: &mut Coder, bit: bool) -> bool {
        let bit = coder.bit(bit, self.probability);
        self.learn(bit);
        bit
    }

    #[inline(always)]
    pub(crate) fn get(self) -> f32 {
        self.probability
    }

    #[inline(always)]
    pub(crate) fn learn(&mut self, bit: bool) {
        let target = std::hint::select_unpredictable(bit, Self::NEARLY_TRUE, Self::NEARLY_FALSE);
        self.probability += (target - self.probability) / (self.seen + Self::CAUTION);
        if self.seen < Self::MEMORY {
            self.seen += 1.0;
        }
    }
}

/// Learned probabilities for numbers below 2^17: a unary bit count, then the bits themselves.
#[derive(Clone)]
pub struct Numbers {
    longer: [Probability; Self::WIDEST],
    /// For each width: a probability for each short prefix, and at index 0, one for all later bits.
    leading: [[Probability; Self::PREFIXES]; Self::WIDEST + 1],
}

impl Default for Numbers {
    fn default() -> Self {
        Self {
            longer: Default::default(),
            leading: [[Probability::default(); Self::PREFIXES]; Self::WIDEST + 1],
        }
    }
}

impl Numbers {
    const WIDEST: usize = 17;
    const PREFIXES: usize = 64;

    pub fn code(&mut self, coder: &mut Coder, number: u32) -> u32 {
        let number = number.saturating_add(1);
        let mut width = 0;
        while width < Self::WIDEST {
            let is_longer = self.longer[width].code(coder, number >> (width + 1) != 0);
            if !is_longer {
                break;
            }
            width += 1;
        }
        let mut coded = 1;
        for place in (0..width).rev() {
            let bit = number >> place & 1 == 1;
            let node = if coded < Self::PREFIXES as u32 {
                coded as usize
            } else {
                0
            };
            coded = coded << 1 | u32::from(self.leading[width][node].code(coder, bit));
        }
        coded - 1
    }

    pub fn code_signed(&mut self, coder: &mut Coder, number: i32) -> i32 {
        unzigzag(self.code(coder, zigzag(number)))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(256))]

        #[test]
        fn decisions_come_back_whatever_their_chances(decisions: Vec<(bool, f32)>) {
            let mut encoder = Coder::encoder();
            for &(bit, probability) in &decisions {
                encoder.bit(bit, probability);
            }
            let stream = encoder.finish();
            let mut decoder = Coder::decoder(&stream);
            for &(bit, probability) in &decisions {
                prop_assert_eq!(decoder.bit(false, probability), bit);
            }
            prop_assert!(decoder.check().is_ok());
        }
    }
}
