//! Choices that never change what a frame decodes to.

/// How much of a reference the encoder may use. Less than all is for measuring each part's worth.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum ReferenceUse {
    WarmUp,
    InPlace,
    Motion,
}

#[derive(Clone, Copy)]
pub(crate) struct Tuning {
    pub threads: usize,
    /// Use no vector instructions beyond the build's baseline.
    pub portable: bool,
    pub reference_use: ReferenceUse,
}
