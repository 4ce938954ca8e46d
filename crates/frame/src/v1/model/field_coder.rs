//! Coding one field with a learned model: its plan, the warm-up, and then its planes.

use std::marker::PhantomData;

use super::gate_scanner::Scanner;
use super::inputs::context_planes::ContextPlanes;
use super::inputs::context_rows::ContextRows;
use super::planning::choose_plan;
use super::planning::field_plan::FieldPlan;
use super::trainable::Trainable;
use super::warm_up::warm_up;
use crate::v1::arithmetic_coder::Coder;
use crate::v1::body::Streams;
use crate::v1::error::Result;
use crate::v1::planes::plane_set::{PlaneMethod, PlaneSet};
use crate::v1::planes::raster::Raster;

pub(crate) struct Learned<'a, M> {
    /// One set of starting weights for each kind of field.
    weights: &'a [u8],
    model: PhantomData<fn() -> M>,
}

impl<'a, M: Trainable> Learned<'a, M> {
    pub(crate) const fn new(weights: &'a [u8]) -> Self {
        Self {
            weights,
            model: PhantomData,
        }
    }

    pub(crate) fn start<'s>(&self, plane_set: &'s PlaneSet<'s>, field: usize) -> FieldCoder<'s, M> {
        let kind = plane_set.current.layout.fields[field].name.kind();
        let weights = self.weights.chunks(M::STORED_BYTES).nth(kind as usize);
        let model = M::new(
            weights.unwrap_or_default(),
            plane_set.encoder_options.portable,
        );
        FieldCoder {
            scanner: Scanner::new(model, plane_set.encoder_options.portable),
            plane_set,
            field,
        }
    }
}

impl<M: Trainable> PlaneMethod for Learned<'_, M> {
    fn encode(&self, plane_set: &PlaneSet, field: usize) -> Result<Streams<Vec<u8>>> {
        self.start(plane_set, field).encode()
    }

    fn decode(&self, plane_set: &PlaneSet, field: usize, streams: &Streams<&[u8]>) -> Result<()> {
        self.start(plane_set, field).decode(streams)
    }

    fn uses_reference(&self) -> bool {
        true
    }
}

pub(crate) struct FieldCoder<'a, M> {
    scanner: Scanner<M>,
    plane_set: &'a PlaneSet<'a>,
    field: usize,
}

impl<M: Trainable> FieldCoder<'_, M> {
    #[cfg(feature = "unstable")]
    pub(crate) fn model(&mut self) -> &mut M {
        &mut self.scanner.model
    }

    pub(crate) fn encode(&mut self) -> Result<Streams<Vec<u8>>> {
        let planes = self.plane_set.current.of_field(self.field);
        let mut plan = choose_plan::field_plan(self.plane_set, self.field);
        let mut tables = Coder::encoder();
        let mut vectors = Coder::encoder();
        plan.code(self.field, planes, &mut tables, &mut vectors)?;
        warm_up(&mut self.scanner, self.plane_set, self.field, &plan)?;
        let mut gates = Coder::encoder();
        for index in 0..planes.len() {
            let raster = self.plane_set.current.raster(self.field, index);
            self.code_plane(&mut gates, &plan, index, Some(raster))?;
        }
        Ok(Streams {
            tables: tables.finish(),
            vectors: vectors.finish(),
            gates: gates.finish(),
        })
    }

    fn decode(&mut self, streams: &Streams<&[u8]>) -> Result<()> {
        let planes = self.plane_set.current.of_field(self.field);
        let mut plan = FieldPlan::default();
        let mut tables = Coder::decoder(streams.tables);
        let mut vectors = Coder::decoder(streams.vectors);
        plan.code(self.field, planes, &mut tables, &mut vectors)?;
        warm_up(&mut self.scanner, self.plane_set, self.field, &plan)?;
        let mut gates = Coder::decoder(streams.gates);
        for index in 0..planes.len() {
            let raster = self.code_plane(&mut gates, &plan, index, None)?;
            self.plane_set.current.fill(self.field, index, raster);
        }
        Ok(())
    }

    /// A decoder passes `None` for the raster, and gets it back.
    fn code_plane(
        &mut self,
        coder: &mut Coder,
        plan: &FieldPlan,
        index: usize,
        known: Option<&Raster>,
    ) -> Result<Raster> {
        let Some(plane_plan) = &plan.planes[index] else {
            return Ok(Raster::default());
        };
        let plane = &self.plane_set.current.of_field(self.field)[index];
        let neighbours = ContextPlanes::of_current(self.plane_set, self.field, index, plan);
        let mut context_rows = ContextRows::new(
            plane,
            plane_plan,
            &plan.tables[plane_plan.table],
            neighbours,
        );
        self.scanner
            .code(coder, &mut context_rows, 0..plane.rays.len(), known)
    }
}
