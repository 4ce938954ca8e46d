//! The neural network, and how its outputs become probabilities for the arithmetic coder.

pub(crate) mod calibration;
pub(crate) mod math;
pub(crate) mod mixture;
pub(crate) mod network;
pub(crate) mod residual;
pub(crate) mod simd;
