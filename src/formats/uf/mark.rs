//! How a reduced volume says that it is not an original.

/// Ends a reduced volume. It is shorter than the eight bytes that readers need to
/// start a record, and begins as a record marker of length zero.
pub(super) const REDUCED_MARK: &[u8] = b"\0\0\0\0RED";

pub(crate) fn is_reduced(file: &[u8]) -> bool {
    file.ends_with(REDUCED_MARK)
}
