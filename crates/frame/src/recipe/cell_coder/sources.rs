//! The planes that the cell coder may draw on.

use std::ops::Range;

use crate::arrays::Key;
use crate::recipe::field_store::FieldStore;
use crate::v1::{Level, SearchScope, nearest_plane};

pub(crate) struct Sources<'a> {
    pub own: &'a FieldStore<'a>,
    /// The planes to code.
    pub planes: Range<usize>,
    pub contexts: [Option<&'a FieldStore<'a>>; 2],
    /// The same field of the reference.
    pub reference: Option<&'a FieldStore<'a>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Source {
    FirstContext,
    SecondContext,
    Reference,
}

impl Source {
    /// In the order of their numbers in a frame.
    pub(super) const OR_NONE: [Option<Self>; 4] = [
        None,
        Some(Self::FirstContext),
        Some(Self::SecondContext),
        Some(Self::Reference),
    ];
}

/// A plane, whose rays and gates are matched with another's by their places. It is neither read
/// nor waited for until a row is asked for.
#[derive(Clone, Copy)]
pub(super) struct PlaneView<'a> {
    pub store: &'a FieldStore<'a>,
    pub place: usize,
}

impl<'a> PlaneView<'a> {
    /// Up to the last valid gate.
    pub(super) fn levels(self, row: usize) -> &'a [Level] {
        self.store.plane(self.place).levels.row(row)
    }

    pub(super) fn keys(self, row: usize, keys: &mut Vec<Key>) {
        let cells = self.store.plane(self.place);
        cells.row_keys(self.store.numbering, row, keys);
    }
}

impl<'a> Sources<'a> {
    pub(super) fn own(&self, place: usize) -> PlaneView<'a> {
        PlaneView {
            store: self.own,
            place,
        }
    }

    /// The source's plane that lies nearest to one of the field's own.
    pub(super) fn beside(&self, place: usize, source: Option<Source>) -> Option<PlaneView<'a>> {
        let (store, scope) = match source? {
            Source::FirstContext => (self.contexts[0]?, SearchScope::Siblings),
            Source::SecondContext => (self.contexts[1]?, SearchScope::Siblings),
            Source::Reference => (self.reference?, SearchScope::Reference),
        };
        let plane = &self.own.layout.planes[place];
        Some(PlaneView {
            store,
            place: nearest_plane(store.layout, plane, place, scope)?,
        })
    }
}
