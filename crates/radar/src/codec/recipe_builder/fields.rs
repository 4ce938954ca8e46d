//! Choosing which of a file's candidates become fields, and each one's plan.

use uflink_frame::parallel::in_parallel;
use uflink_frame::recipe::{Field, FieldCoder, MOST_PALETTE_KEYS, Numbering, Plan};
use uflink_frame::v1::WireMethod;
use uflink_frame::v1::records::MOST_FIELDS;

use super::catalogue::Catalogue;
use super::cell_levels::PaletteRoom;
use super::context_fields::{Member, Relations, Role};
use super::found::{Found, originals_of};
use super::sample::Sample;
use super::survey::Surveyed;
use super::{cell_levels, field_order};

/// The time goes by valid gates, and the watchdog's allowance by the file's length. Weather has
/// under two for each byte. Fields beyond this are nearly constant, and stay packed.
const GATES_A_BYTE: usize = 8;
const FREE_GATES: usize = 8 << 20;
/// Method 9 spends two bytes of the recipe on each key of a palette.
const MOST_UNPLANNED_KEYS: usize = 1 << 20;
/// Up to this many valid gates, a file takes seconds by any method, so `best` spares no effort.
const LARGE_FILE_GATES: usize = 8 << 20;
/// In a larger one, the large model does not pay for four times the time on a field whose gates
/// take more bits than this. It is noise, of which that model saves under a tenth.
const NOISE_BITS: f64 = 8.5;
/// A field with fewer valid gates takes little time by either model.
const QUICK_FIELD_GATES: usize = 250_000;
/// A file is cut into about this many parts, if it has fewer large fields.
const WANTED_PARTS: usize = 8;
/// A part's model starts afresh and lacks the tilt before, which can cost a few kilobytes.
const FEWEST_PART_GATES: usize = 2_000_000;
/// That is worth paying sooner if one field is most of the work.
const FEWEST_PART_GATES_ALONE: usize = 400_000;

pub(super) struct FieldChooser<'a> {
    pub catalogue: &'a Catalogue<'a>,
    pub file_length: usize,
    pub method: WireMethod,
    pub is_planned: bool,
    pub threads: usize,
}

impl FieldChooser<'_> {
    /// The recipe's fields, each with its place among the candidates.
    pub(super) fn choose(&self, surveys: Vec<Surveyed>) -> Vec<(usize, Field)> {
        let mut found = self.worth_coding(surveys);
        let is_large_file = found.iter().map(|it| it.valid_gates).sum::<usize>() > LARGE_FILE_GATES;
        let (mut numberings, mut roles) = self.numberings(&found, is_large_file);
        if !self.is_planned {
            // Method 9 has no cell coder.
            let mut kept = roles.iter().map(|&role| role == Role::Modelled).cycle();
            found.retain(|_| kept.next() == Some(true));
            numberings.retain(|_| kept.next() == Some(true));
            roles = vec![Role::Modelled; found.len()];
        }
        let mut fields = Vec::new();
        if !self.method.is_learned() {
            for (found, numbering) in found.iter().zip(numberings) {
                let plan = Plan {
                    coder: FieldCoder::Levels(self.method),
                    ..Plan::default()
                };
                fields.push(found.field(numbering, plan));
            }
            return fields;
        }

        let members = in_parallel(found.len(), self.threads, |field| Member {
            sample: Sample::new(&found[field].surveyed.rays, &numberings[field]),
            role: roles[field],
        });
        let relations = Relations::measure(&members, self.threads);
        let order = field_order::choose(&relations);
        let all_gates = found
            .iter()
            .zip(&roles)
            .filter(|(_, role)| !matches!(role, Role::CopyOf(_)));
        let all_gates = all_gates.map(|(found, _)| found.valid_gates).sum();
        let plans = in_parallel(order.len(), self.threads, |place| {
            let field = order[place];
            let (contexts, conversion) = relations.contexts(field, &order[..place]);
            let place_of = |context| order.iter().position(|&it| it == context);
            let is_noise = relations.bits_a_gate(field, contexts.first()) > NOISE_BITS;
            let is_slow = is_large_file && found[field].valid_gates > QUICK_FIELD_GATES;
            Plan {
                coder: self.coder_for(roles[field], is_slow && is_noise),
                contexts: contexts.into_iter().filter_map(place_of).collect(),
                conversion: conversion.filter(|_| self.is_planned),
                valid_percent: found[field].valid_percent,
                splits: self.splits(&found[field], &members[field], all_gates),
            }
        });
        for (&field, plan) in order.iter().zip(plans) {
            fields.push(found[field].field(std::mem::take(&mut numberings[field]), plan));
        }
        forget_unused_bins(&mut fields);
        fields
    }

    /// In the order in which they are coded if nothing speaks for another.
    fn worth_coding(&self, surveys: Vec<Surveyed>) -> Vec<Found<'_>> {
        let mut all: Vec<Found> = Vec::new();
        for (place, surveyed) in surveys.into_iter().enumerate() {
            let found = Found::new(place, self.catalogue, surveyed);
            let is_named_twice = all
                .iter()
                .any(|it| it.candidate.name == found.candidate.name);
            let fits = self.is_planned || !is_named_twice && all.len() < MOST_FIELDS;
            if fits && found.pays_for_its_place(self.catalogue) {
                all.push(found);
            }
        }
        all.sort_by_key(Found::rank);
        let mut gates_left = FREE_GATES + GATES_A_BYTE * self.file_length;
        all.retain(|found| match gates_left.checked_sub(found.valid_gates) {
            Some(left) => {
                gates_left = left;
                true
            }
            None => false,
        });
        all
    }

    fn numberings(&self, all: &[Found], is_large_file: bool) -> (Vec<Numbering>, Vec<Role>) {
        let mut originals = vec![None; all.len()];
        if self.is_planned {
            originals = originals_of(all);
        }
        let most_keys = match self.is_planned {
            true => MOST_PALETTE_KEYS,
            false => MOST_UNPLANNED_KEYS,
        };
        let has_palette =
            |it: &&Found| Numbering::needs_palette(it.candidate.cell) && !it.candidate.is_series;
        let room = PaletteRoom {
            most_keys: most_keys / all.iter().filter(has_palette).count().max(1),
            has_single_precision: self.is_planned,
        };
        let each = in_parallel(all.len(), self.threads, |field| {
            let found = &all[field];
            let histogram = &found.surveyed.histogram;
            let cell = found.candidate.cell;
            let is_steady = self.is_planned && is_large_file && found.is_steady();
            if originals[field].is_none()
                && !is_steady
                && !found.is_sampled
                && !found.candidate.is_series
                && let Some(numbering) = cell_levels::exact(cell, found.blank, histogram, room)
            {
                return (numbering, Role::Modelled);
            }
            let role = originals[field].map_or(Role::Predicted, Role::CopyOf);
            (cell_levels::binned(cell, found.blank, histogram), role)
        });
        each.into_iter().unzip()
    }

    fn coder_for(&self, role: Role, spares_effort: bool) -> FieldCoder {
        if role != Role::Modelled {
            return FieldCoder::Cells;
        }
        if self.is_planned && spares_effort {
            return FieldCoder::Levels(WireMethod::SmallModel);
        }
        FieldCoder::Levels(self.method)
    }

    /// Cuts a field that is a large share of `all_gates` into parts of about equal work.
    fn splits(&self, found: &Found, member: &Member, all_gates: usize) -> Vec<usize> {
        let wanted = (WANTED_PARTS * found.valid_gates).div_ceil(all_gates.max(1));
        let mut fewest_gates = FEWEST_PART_GATES;
        if 3 * found.valid_gates > 2 * all_gates {
            fewest_gates = FEWEST_PART_GATES_ALONE;
        }
        let parts = wanted.min(found.valid_gates / fewest_gates);
        let mut splits = Vec::new();
        if !self.is_planned || matches!(member.role, Role::CopyOf(_)) {
            return splits;
        }
        let mut work = Vec::new();
        for plane in self.catalogue.planes_of(found.place) {
            let rays = member
                .sample
                .rays
                .range((plane.sweep, 0)..(plane.sweep + 1, 0));
            let levels = rays.flat_map(|(_, ray)| &ray.levels);
            work.push(1 + levels.filter(|&&level| level != 0).count());
        }
        let all_work: usize = work.iter().sum();
        let mut done = 0;
        for (plane, work) in work.into_iter().enumerate() {
            let is_past_share = (done + work / 2) * parts > all_work * (splits.len() + 1);
            if plane > 0 && is_past_share {
                splits.push(plane);
            }
            done += work;
        }
        splits
    }
}

/// Bins serve only the learned model, and take bytes of the recipe.
fn forget_unused_bins(fields: &mut [(usize, Field)]) {
    let mut is_used = vec![false; fields.len()];
    for (_, field) in fields
        .iter()
        .filter(|(_, it)| it.plan.coder != FieldCoder::Cells)
    {
        for &context in &field.plan.contexts {
            is_used[context] = true;
        }
    }
    for ((_, field), is_used) in fields.iter_mut().zip(is_used) {
        if !is_used && field.numbering.bins.is_some() {
            field.numbering.bins = Some(Default::default());
        }
    }
}
