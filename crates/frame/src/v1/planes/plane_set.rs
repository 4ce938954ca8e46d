//! The planes that a method works on, shared between the threads that code its fields.

use std::sync::OnceLock;

use super::align::{Overlay, SearchScope, is_same_tilt, nearest_plane};
use super::raster::Raster;
use super::word_levels::WordLevels;
use crate::parallel::in_parallel;
use crate::v1::bases::Bases;
use crate::v1::body::{Body, Streams};
use crate::v1::encoder_options::EncoderOptions;
use crate::v1::error::Result;
use crate::v1::records::{FieldName, Layout, Plane};

/// A method that codes planes. Fields are coded at the same time on several threads;
/// one may read the planes of the fields before it.
pub(crate) trait PlaneMethod: Sync {
    fn encode(&self, plane_set: &PlaneSet, field: usize) -> Result<Streams<Vec<u8>>>;
    /// Hands each plane to [`Planes::fill`] as soon as it is decoded.
    fn decode(&self, plane_set: &PlaneSet, field: usize, streams: &Streams<&[u8]>) -> Result<()>;
    fn uses_reference(&self) -> bool;
}

/// Keeps the planes of a file that is not UF, so that they need not all be in memory at once.
pub(crate) trait PlaneStore: Sync {
    /// It may have to read the plane, or to wait until another thread has decoded it.
    fn raster(&self, field: usize, plane: usize) -> &Raster;
    fn fill(&self, field: usize, plane: usize, raster: Raster);
}

/// What an encoder of one field is told, since it cannot see the rest of the file.
#[derive(Clone)]
pub(crate) struct GivenChoices {
    pub siblings: Vec<usize>,
    pub may_warm_up: bool,
}

pub(crate) struct PlaneSet<'a> {
    pub current: Planes<'a>,
    pub reference: Option<Planes<'a>>,
    /// The same volume's lower layer.
    pub lower: Option<Planes<'a>>,
    pub encoder_options: &'a EncoderOptions,
    pub given_choices: Option<GivenChoices>,
}

impl<'a> PlaneSet<'a> {
    pub(crate) fn new(
        current: Planes<'a>,
        others: Bases<Planes<'a>>,
        encoder_options: &'a EncoderOptions,
    ) -> Self {
        Self {
            current,
            reference: others.reference,
            lower: others.lower,
            encoder_options,
            given_choices: None,
        }
    }

    /// The lower layer's plane of the same field and tilt, laid over one of the file's.
    pub(crate) fn lower_over(&self, field: usize, index: usize) -> Option<Overlay<'_>> {
        let own = &self.current.layout.fields[field];
        let plane = &own.planes[index];
        let lower = self.lower.as_ref()?;
        let coarser = lower.field_named(own.name)?;
        let at = nearest_plane(
            &lower.layout.fields[coarser],
            plane,
            index,
            SearchScope::Reference,
        )?;
        let source = &lower.of_field(coarser)[at];
        if !is_same_tilt(plane, source) {
            return None;
        }
        Some(Overlay::new(plane, source, lower.raster(coarser, at)))
    }
    /// The reference's plane of the same field, laid over one of the file's.
    pub(crate) fn reference_over(&self, field: usize, index: usize) -> Option<Overlay<'_>> {
        let own = &self.current.layout.fields[field];
        let reference = self.reference.as_ref()?;
        let earlier = reference.field_named(own.name)?;
        reference.overlay(earlier, &own.planes[index], index, SearchScope::Reference)
    }
}

/// The gates of one file.
pub(crate) struct Planes<'a> {
    pub layout: &'a Layout,
    /// `None` while the file is being decoded.
    file: Option<&'a [u8]>,
    readings: Vec<WordLevels>,
    rasters: Vec<Vec<OnceLock<Raster>>>,
    /// If there is one, it is used in place of the three above.
    store: Option<&'a dyn PlaneStore>,
}

impl<'a> Planes<'a> {
    pub(crate) fn new(
        layout: &'a Layout,
        file: Option<&'a [u8]>,
        readings: Vec<WordLevels>,
    ) -> Self {
        let mut rasters = Vec::new();
        for field in &layout.fields {
            rasters.push(field.planes.iter().map(|_| OnceLock::new()).collect());
        }
        Self {
            layout,
            file,
            readings,
            rasters,
            store: None,
        }
    }

    pub(crate) fn in_store(layout: &'a Layout, store: &'a dyn PlaneStore) -> Self {
        Self {
            layout,
            file: None,
            readings: Vec::new(),
            rasters: Vec::new(),
            store: Some(store),
        }
    }

    pub(crate) fn of_field(&self, field: usize) -> &'a [Plane] {
        &self.layout.fields[field].planes
    }

    /// The nearest plane of `field`, laid over `plane`, the `index`th of its own field.
    pub(crate) fn overlay(
        &self,
        field: usize,
        plane: &Plane,
        index: usize,
        among: SearchScope,
    ) -> Option<Overlay<'_>> {
        let at = nearest_plane(&self.layout.fields[field], plane, index, among)?;
        Some(Overlay::new(
            plane,
            &self.of_field(field)[at],
            self.raster(field, at),
        ))
    }

    /// Reads the plane from the file, or waits for the thread that is decoding it.
    pub(crate) fn raster(&self, field: usize, plane: usize) -> &Raster {
        if let Some(store) = self.store {
            return store.raster(field, plane);
        }
        let slot = &self.rasters[field][plane];
        let Some(file) = self.file else {
            return slot.wait();
        };
        slot.get_or_init(|| Raster::read(&self.of_field(field)[plane], file, self.readings[field]))
    }

    pub(crate) fn fill(&self, field: usize, plane: usize, raster: Raster) {
        if let Some(store) = self.store {
            return store.fill(field, plane, raster);
        }
        // Each plane is filled once, by its own field's thread.
        let _ = self.rasters[field][plane].set(raster);
    }

    /// Fills what a failed decoder left undone, so that no other field waits for ever.
    fn abandon(&self, field: usize) {
        for slot in &self.rasters[field] {
            // A plane that was finished stays as it is.
            let _ = slot.set(Raster::default());
        }
    }

    pub(crate) fn field_named(&self, name: FieldName) -> Option<usize> {
        self.layout
            .fields
            .iter()
            .position(|field| field.name == name)
    }
}

/// Decodes every field into this set's planes.
pub(crate) fn decode_fields(
    plane_set: &PlaneSet,
    coder: &dyn PlaneMethod,
    body: &Body<&[u8]>,
) -> Result<()> {
    let outcomes = in_parallel(
        body.fields.len(),
        plane_set.encoder_options.threads,
        |field| {
            let _release_waiters = AbandonGuard {
                planes: &plane_set.current,
                field,
            };
            coder.decode(plane_set, field, &body.fields[field].streams)
        },
    );
    outcomes.into_iter().collect()
}

/// Abandons a field's unfinished planes however its decoder ends.
struct AbandonGuard<'a> {
    planes: &'a Planes<'a>,
    field: usize,
}

impl Drop for AbandonGuard<'_> {
    fn drop(&mut self) {
        self.planes.abandon(self.field);
    }
}
