//! The learned model behind the `best` and `fast` methods.
//!
//! Each field has a network that starts from trained weights, warms up on the reference
//! and keeps learning as it codes. Gates are mostly noise, so the reference is an input
//! to the prediction and is never subtracted.
//!
//! Three things hold throughout:
//!
//! - A gate's value is a *rank*, its place among the values that its field uses. Zero is missing.
//! - A *tap* is the rank of a nearby gate, as a float.
//! - A decoder must repeat the encoder's arithmetic bit for bit. Every literal, and the order of
//!   every floating-point operation, is part of the format: `a * (b * c)` is not `(a * b) * c`.

pub(crate) mod best;
pub(crate) mod fast;
pub(crate) mod field_coder;
mod gate_scanner;
mod inputs;
mod motion;
mod planning;
mod prediction;
pub(crate) mod trainable;
#[cfg(feature = "unstable")]
pub(crate) mod training_samples;
mod warm_up;

use field_coder::Learned;
pub(crate) use planning::field_plan::{FieldPlan, SIBLINGS};
pub(crate) use prediction::math;

pub(super) const BEST: Learned<best::Best> = Learned::new(include_bytes!("weights/best.bin"));
pub(super) const FAST: Learned<fast::Fast> = Learned::new(include_bytes!("weights/fast.bin"));
