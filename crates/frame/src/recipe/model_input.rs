//! A few of a file's fields, in the form in which the methods for planes take a whole volume.

use std::ops::Range;
use std::sync::OnceLock;

use super::conversion::Conversion;
use super::field_store::FieldStore;
use super::lower_layer::LinkedPlanes;
use crate::v1::records::{self, FieldName, Layout, MISSING, Plane};
use crate::v1::{PlaneStore, Planes, Raster};

pub(super) struct ModelInput<'a> {
    layout: Layout,
    /// One for each field of the layout.
    sources: Vec<Source<'a>>,
}

enum Source<'a> {
    Stored {
        store: &'a FieldStore<'a>,
        first_plane: usize,
    },
    Converted {
        store: &'a FieldStore<'a>,
        conversion: Conversion,
        rasters: Vec<OnceLock<Raster>>,
    },
    InMemory(Vec<Raster>),
}

impl<'a> ModelInput<'a> {
    pub(super) fn new() -> Self {
        Self {
            layout: Layout {
                radar: Vec::new(),
                fields: Vec::new(),
            },
            sources: Vec::new(),
        }
    }

    pub(super) fn planes(&self) -> Planes<'_> {
        Planes::in_store(&self.layout, self)
    }

    pub(super) fn add_stored(
        &mut self,
        name: FieldName,
        store: &'a FieldStore<'a>,
        planes: Range<usize>,
    ) {
        let source = Source::Stored {
            store,
            first_plane: planes.start,
        };
        self.add(name, store.layout.planes[planes].to_vec(), source);
    }

    pub(super) fn add_converted(
        &mut self,
        name: FieldName,
        store: &'a FieldStore<'a>,
        conversion: Conversion,
    ) {
        let planes = store.layout.planes.clone();
        let source = Source::Converted {
            store,
            conversion,
            rasters: planes.iter().map(|_| OnceLock::new()).collect(),
        };
        self.add(name, planes, source);
    }

    pub(super) fn add_linked(&mut self, name: FieldName, linked: LinkedPlanes) {
        self.add(name, linked.planes, Source::InMemory(linked.rasters));
    }

    /// A field that only keeps the others' places.
    pub(super) fn add_unused(&mut self, name: FieldName) {
        self.add_linked(name, LinkedPlanes::default());
    }

    /// A reference or a lower layer lists only the fields that it has.
    pub(super) fn without_empty_fields(mut self) -> Self {
        let mut fields = self.layout.fields.iter();
        self.sources
            .retain(|_| fields.next().is_some_and(|field| !field.planes.is_empty()));
        self.layout.fields.retain(|field| !field.planes.is_empty());
        self
    }

    fn add(&mut self, name: FieldName, planes: Vec<Plane>, source: Source<'a>) {
        self.layout.fields.push(records::Field {
            name,
            missing: MISSING,
            planes,
        });
        self.sources.push(source);
    }
}

impl PlaneStore for ModelInput<'_> {
    fn raster(&self, field: usize, plane: usize) -> &Raster {
        match &self.sources[field] {
            Source::Stored { store, first_plane } => &store.plane(first_plane + plane).levels,
            Source::Converted {
                store,
                conversion,
                rasters,
            } => rasters[plane].get_or_init(|| {
                let rows = store.layout.planes[plane].rays.len();
                conversion.raster(&store.plane(plane).levels, rows)
            }),
            Source::InMemory(rasters) => &rasters[plane],
        }
    }

    fn fill(&self, field: usize, plane: usize, raster: Raster) {
        if let Source::Stored { store, first_plane } = &self.sources[field] {
            store.fill(first_plane + plane, raster.into());
        }
    }
}
