//! Training the learned model's starting weights.

use uflink_frame::v1::training;

use super::error::Error;
use super::method::Method;
use super::method_choice::usual_method;
use super::options::Options;
pub use uflink_frame::v1::training::Example;

/// Trains weights for `best` or `fast` from random ones. The same examples give the same weights.
pub fn train(method: Method, examples: &[Example], steps: usize) -> Result<Vec<u8>, Error> {
    let encoder_options = Options::default().encoder_options();
    training::train(usual_method(method), examples, steps, &encoder_options)
        .ok_or(Error::NotApplicable(method))
}

/// The length of the frame that `best` or `fast` would make if it started from these weights.
pub fn frame_length(method: Method, weights: &[u8], example: &Example) -> Result<usize, Error> {
    let encoder_options = Options::default().encoder_options();
    training::frame_length(usual_method(method), weights, example, &encoder_options)
        .ok_or(Error::NotApplicable(method))
}
