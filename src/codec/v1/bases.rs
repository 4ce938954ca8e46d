//! The files that a frame is coded against.

#[derive(Clone, Copy, Default)]
pub(crate) struct Bases<T> {
    /// An earlier volume, or the file's own preview.
    pub reference: Option<T>,
    /// The same volume's lower layer. Only the layered method uses it.
    pub lower: Option<T>,
}

impl<T> Bases<T> {
    pub(crate) fn only(reference: Option<T>) -> Self {
        Self {
            reference,
            lower: None,
        }
    }

    pub(super) fn and_then<'a, U>(&'a self, convert: impl Fn(&'a T) -> Option<U>) -> Bases<U> {
        Bases {
            reference: self.reference.as_ref().and_then(&convert),
            lower: self.lower.as_ref().and_then(&convert),
        }
    }
}
