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

mod around;
pub(crate) mod best;
mod choose;
mod drift;
pub(crate) mod fast;
mod features;
mod focus;
pub(crate) mod learned;
pub(crate) mod learner;
#[cfg(feature = "unstable")]
pub(crate) mod lesson;
mod math;
mod miss;
mod mixture;
mod motion;
mod neighbours;
mod network;
mod plan;
mod refine;
mod scan;
mod search;
mod siblings;
mod simd;
mod tabulate;
mod values;
mod vector;
mod warm_up;
mod window;

use learned::Learned;

pub(super) const BEST: Learned<best::Best> = Learned::new(include_bytes!("weights/best.bin"));
pub(super) const FAST: Learned<fast::Fast> = Learned::new(include_bytes!("weights/fast.bin"));
