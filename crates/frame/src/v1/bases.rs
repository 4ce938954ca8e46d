//! The files that a frame is coded against.

#[derive(Clone, Copy)]
pub struct Bases<T> {
    /// An earlier volume, or the file's own preview.
    pub reference: Option<T>,
    /// The same volume's lower layer. Only a method that takes two bases uses it.
    pub lower: Option<T>,
}

impl<T> Default for Bases<T> {
    fn default() -> Self {
        Self::only(None)
    }
}

impl<T> Bases<T> {
    pub fn only(reference: Option<T>) -> Self {
        Self {
            reference,
            lower: None,
        }
    }

    pub fn and_then<'a, U>(&'a self, mut convert: impl FnMut(&'a T) -> Option<U>) -> Bases<U> {
        Bases {
            reference: self.reference.as_ref().and_then(&mut convert),
            lower: self.lower.as_ref().and_then(&mut convert),
        }
    }
}
