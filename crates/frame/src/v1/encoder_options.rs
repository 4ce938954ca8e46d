//! Choices that never change what a frame decodes to.

use super::version::Version;

/// How much of a reference the encoder may use. Less than all is for measuring each part's worth.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ReferenceUse {
    WarmUp,
    InPlace,
    Motion,
}

/// How far the radar has moved since the reference, in metres. Headers can be wrong, so this only
/// says where else to look for the weather.
#[derive(Clone, Copy)]
pub struct Travel {
    pub east: f32,
    pub north: f32,
}

#[derive(Clone, Copy)]
pub struct EncoderOptions {
    /// The newest version that whoever decodes the frame has.
    pub version: Version,
    pub travel: Option<Travel>,
    pub threads: usize,
    /// The most bytes that the work on a file with a recipe may take, beside the files themselves.
    pub working_memory: u64,
    /// Use no vector instructions beyond the build's baseline.
    pub portable: bool,
    pub reference_use: ReferenceUse,
}
