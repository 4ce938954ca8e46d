//! Everything in a volume that is not a gate: headers, markers, slack and junk.

mod predict;
mod stream;
mod walk;
mod word_roles;
mod xor;

pub(super) use predict::Predictor;
pub(super) use stream::{decode, encode};
pub(super) use xor::XorWords;
