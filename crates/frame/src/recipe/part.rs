//! Some of one field's planes, which one thread codes, and all that it needs for that.

use std::ops::Range;
use std::sync::Arc;

use super::bases::OpenBases;
use super::cell_coder::{self, Sources};
use super::contents::{Field, FieldCoder, Recipe};
use super::field_store::FieldStore;
use super::model_input::ModelInput;
use super::plane_cells::PlaneCells;
use super::plane_map::CheckedMap;
use crate::v1::records::FieldName;
use crate::v1::{Bases, EncoderOptions, GivenChoices, PlaneSet, Result, Streams};

/// What all the parts of a frame share.
#[derive(Clone, Copy)]
pub(super) struct Shared<'a> {
    pub recipe: &'a Recipe,
    pub checked_map: &'a CheckedMap<'a>,
    pub bases: &'a OpenBases<'a>,
    pub options: &'a EncoderOptions,
}

pub(super) struct Part<'a> {
    shared: Shared<'a>,
    pub field: usize,
    /// Among the field's.
    pub planes: Range<usize>,
    current: Stores<'a>,
    reference: Option<Stores<'a>>,
}

/// A field and its contexts, in one file.
struct Stores<'a> {
    own: Arc<FieldStore<'a>>,
    contexts: Vec<Arc<FieldStore<'a>>>,
}

impl<'a> Part<'a> {
    /// All the parts, in the order in which they are coded. It takes the stores, so that each is
    /// freed with the last part that uses it.
    pub(super) fn all(shared: Shared<'a>, current: Vec<Arc<FieldStore<'a>>>) -> Vec<Self> {
        let fields = &shared.recipe.fields;
        let reference = shared.bases.reference.as_ref();
        let reference = reference.map(|reference| FieldStore::reading(reference, fields));
        let mut parts = Vec::new();
        for (field, Field { plan, .. }) in fields.iter().enumerate() {
            let stores = |all: &Vec<Arc<FieldStore<'a>>>| Stores {
                own: all[field].clone(),
                contexts: plan.contexts.iter().map(|&it| all[it].clone()).collect(),
            };
            let mut start = 0;
            for &end in plan
                .splits
                .iter()
                .chain([&current[field].layout.planes.len()])
            {
                parts.push(Self {
                    shared,
                    field,
                    planes: start..end,
                    current: stores(&current),
                    reference: reference.as_ref().map(stores),
                });
                start = end;
            }
        }
        parts
    }

    pub(super) fn own_field(&self) -> &'a Field {
        &self.shared.recipe.fields[self.field]
    }

    /// The places of its planes in the map.
    pub(super) fn mapped_planes(&self) -> &'a [usize] {
        &self.shared.checked_map.planes_of[self.field][self.planes.clone()]
    }

    pub(super) fn encode(&self, may_warm_up: bool) -> Result<Streams<Vec<u8>>> {
        let plan = &self.own_field().plan;
        let FieldCoder::Levels(method) = plan.coder else {
            return Ok(Streams {
                gates: cell_coder::encode(&self.sources())?,
                ..Streams::default()
            });
        };
        let mut siblings = plan.contexts.clone();
        if self.shared.recipe.is_planned {
            siblings = (0..siblings.len()).collect();
        }
        self.with_plane_set(|mut plane_set, field| {
            plane_set.given_choices = Some(GivenChoices {
                siblings,
                may_warm_up,
            });
            method.plane_coder()?.encode(&plane_set, field)
        })
    }

    /// However it ends, each of its planes is filled, so that no other part waits for ever.
    pub(super) fn decode(&self, streams: &Streams<&[u8]>) -> Result<()> {
        let _release_waiters = AbandonGuard(self);
        let FieldCoder::Levels(method) = self.own_field().plan.coder else {
            return cell_coder::decode(&self.sources(), streams.gates);
        };
        self.with_plane_set(|plane_set, field| {
            method.plane_coder()?.decode(&plane_set, field, streams)
        })
    }

    fn sources(&self) -> Sources<'_> {
        let context = |place: usize| self.current.contexts.get(place).map(Arc::as_ref);
        Sources {
            own: &self.current.own,
            planes: self.planes.clone(),
            contexts: [context(0), context(1)],
            reference: self.reference.as_ref().map(|stores| stores.own.as_ref()),
        }
    }

    /// `code` is also given the field's place in the set.
    fn with_plane_set<T>(&self, code: impl FnOnce(PlaneSet, usize) -> Result<T>) -> Result<T> {
        let current = self.model_input(&self.current, self.planes.clone());
        let mut bases = Bases::default();
        if let Some(stores) = &self.reference {
            let input = self.model_input(stores, 0..stores.own.layout.planes.len());
            bases.reference = Some(input.without_empty_fields());
        }
        if let Some(lower) = &self.shared.bases.lower {
            let linked = lower.under(self.mapped_planes(), self.shared.checked_map)?;
            let mut input = ModelInput::new();
            input.add_linked(self.own_field().name, linked);
            bases.lower = Some(input.without_empty_fields());
        }
        let others = bases.and_then(|input| Some(input.planes()));
        let plane_set = PlaneSet::new(current.planes(), others, self.shared.options);
        match self.shared.recipe.is_planned {
            true => code(plane_set, self.current.contexts.len()),
            false => code(plane_set, self.field),
        }
    }

    /// In method 10 the model sees the contexts and then the field. In method 9 it sees every
    /// field in its own place, though only those three have planes.
    fn model_input<'s>(&'s self, stores: &'s Stores<'a>, planes: Range<usize>) -> ModelInput<'s> {
        let Field { name, plan, .. } = self.own_field();
        let contexts = Vec::from_iter(stores.contexts.iter().map(|it| -> &FieldStore { it }));
        let whole = |store: &FieldStore| 0..store.layout.planes.len();
        let mut input = ModelInput::new();
        if !self.shared.recipe.is_planned {
            for (place, field) in self.shared.recipe.fields.iter().enumerate() {
                match plan.contexts.iter().position(|&it| it == place) {
                    Some(at) => input.add_stored(field.name, contexts[at], whole(contexts[at])),
                    None if place == self.field => {
                        input.add_stored(*name, &stores.own, planes.clone())
                    }
                    None => input.add_unused(field.name),
                }
            }
            return input;
        }

        for (place, &store) in contexts.iter().enumerate() {
            // Names may repeat in a recipe, and the model matches the reference's fields by name.
            let other_name = FieldName([!name.0[0], place as u8]);
            match plan.conversion {
                Some(conversion) if place == 0 => {
                    input.add_converted(other_name, store, conversion)
                }
                _ => input.add_stored(other_name, store, whole(store)),
            }
        }
        input.add_stored(*name, &stores.own, planes);
        input
    }
}

struct AbandonGuard<'a>(&'a Part<'a>);

impl Drop for AbandonGuard<'_> {
    fn drop(&mut self) {
        for place in self.0.planes.clone() {
            self.0.current.own.fill(place, PlaneCells::default());
        }
    }
}
