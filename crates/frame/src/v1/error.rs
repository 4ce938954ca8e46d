//! Why a frame cannot be read.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Error {
    NotAFrame,
    Damaged(&'static str),
    UnknownVersion(u8),
    UnknownMethod(u8),
    /// With its arrays unpacked, the file or its reference is over the caller's limit.
    Exceeds {
        size: u64,
        limit: u64,
    },
    /// Even one thread would need this many bytes to work in, which is more than the caller allows.
    NeedsMemory(u64),
}

pub type Result<T> = std::result::Result<T, Error>;

/// `Ok` if a decoded value passes its check.
pub fn ensure(is_sound: bool, otherwise: &'static str) -> Result<()> {
    if is_sound {
        Ok(())
    } else {
        Err(Error::Damaged(otherwise))
    }
}
