//! Coding one field with a learned model: its plan, the warm-up, and then its planes.

use std::marker::PhantomData;

use super::gate_scanner::Scanner;
use super::inputs::context_planes::Neighbours;
use super::inputs::context_rows::Around;
use super::planning::choose_plan;
use super::planning::field_plan::FieldPlan;
use super::trainable::Learner;
use super::warm_up::warm_up;
use crate::v1::arithmetic_coder::Coder;
use crate::v1::body::Streams;
use crate::v1::error::Result;
use crate::v1::planes::plane_set::{PlaneMethod, Scene};
use crate::v1::planes::raster::Raster;

pub(crate) struct Learned<'a, M> {
    /// One set of starting weights for each kind of field.
    weights: &'a [u8],
    model: PhantomData<fn() -> M>,
}

impl<'a, M: Learner> Learned<'a, M> {
    pub(crate) const fn new(weights: &'a [u8]) -> Self {
        Self {
            weights,
            model: PhantomData,
        }
    }

    pub(crate) fn start<'s>(&self, scene: &'s Scene<'s>, field: usize) -> FieldCoder<'s, M> {
        let kind = scene.current.layout.fields[field].name.kind();
        let weights = self.weights.chunks(M::STORED_BYTES).nth(kind as usize);
        let model = M::new(weights.unwrap_or_default(), scene.tuning.portable);
        FieldCoder {
            scanner: Scanner::new(model, scene.tuning.portable),
            scene,
            field,
        }
    }
}

impl<M: Learner> PlaneMethod for Learned<'_, M> {
    fn encode(&self, scene: &Scene, field: usize) -> Result<Streams<Vec<u8>>> {
        self.start(scene, field).encode()
    }

    fn decode(&self, scene: &Scene, field: usize, streams: &Streams<&[u8]>) -> Result<()> {
        self.start(scene, field).decode(streams)
    }

    fn uses_reference(&self) -> bool {
        true
    }
}

pub(crate) struct FieldCoder<'a, M> {
    scanner: Scanner<M>,
    scene: &'a Scene<'a>,
    field: usize,
}

impl<M: Learner> FieldCoder<'_, M> {
    #[cfg(feature = "unstable")]
    pub(crate) fn model(&mut self) -> &mut M {
        &mut self.scanner.model
    }

    pub(crate) fn encode(&mut self) -> Result<Streams<Vec<u8>>> {
        let planes = self.scene.current.of_field(self.field);
        let mut plan = choose_plan::field_plan(self.scene, self.field);
        let mut tables = Coder::encoder();
        let mut vectors = Coder::encoder();
        plan.code(self.field, planes, &mut tables, &mut vectors)?;
        warm_up(&mut self.scanner, self.scene, self.field, &plan)?;
        let mut gates = Coder::encoder();
        for index in 0..planes.len() {
            let raster = self.scene.current.raster(self.field, index);
            self.code_plane(&mut gates, &plan, index, Some(raster))?;
        }
        Ok(Streams {
            tables: tables.finish(),
            vectors: vectors.finish(),
            gates: gates.finish(),
        })
    }

    fn decode(&mut self, streams: &Streams<&[u8]>) -> Result<()> {
        let planes = self.scene.current.of_field(self.field);
        let mut plan = FieldPlan::default();
        let mut tables = Coder::decoder(streams.tables);
        let mut vectors = Coder::decoder(streams.vectors);
        plan.code(self.field, planes, &mut tables, &mut vectors)?;
        warm_up(&mut self.scanner, self.scene, self.field, &plan)?;
        let mut gates = Coder::decoder(streams.gates);
        for index in 0..planes.len() {
            let raster = self.code_plane(&mut gates, &plan, index, None)?;
            self.scene.current.fill(self.field, index, raster);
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
        let plane = &self.scene.current.of_field(self.field)[index];
        let neighbours = Neighbours::of_current(self.scene, self.field, index, plan);
        let mut around = Around::new(
            plane,
            plane_plan,
            &plan.tables[plane_plan.table],
            neighbours,
        );
        self.scanner
            .code(coder, &mut around, 0..plane.rays.len(), known)
    }
}
