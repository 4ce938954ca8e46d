//! A part's stream: how its values are predicted, and then each plane's mask and values.

use super::choose_forecast;
use super::forecast::{Method, code_choice};
use super::mask::{Mask, MaskCoder};
use super::sources::{Source, Sources};
use super::value_coder::ValueCoder;
use crate::recipe::plane_cells::PlaneCells;
use crate::v1::{Coder, Probability, Result};

/// How one plane is coded.
#[derive(Clone, Copy, PartialEq, Eq)]
struct PlanePlan {
    mask: Mask,
    /// The plane whose key each valid gate has, if there is one.
    original: Option<Source>,
}

const EMPTY: PlanePlan = PlanePlan {
    mask: Mask::Empty,
    original: None,
};

pub(crate) fn encode(sources: &Sources) -> Result<Vec<u8>> {
    let mut plans = Vec::new();
    let mut predicted = Vec::new();
    for place in sources.planes.clone() {
        let mask = Mask::choose(sources, place);
        let original = original_of(sources, place).filter(|_| mask != Mask::Empty);
        if original.is_none() && mask != Mask::Empty {
            predicted.push(place);
        }
        plans.push(PlanePlan { mask, original });
    }
    let mut method = Method::default();
    if !predicted.is_empty() {
        method = choose_forecast::choose(sources, &predicted);
    }
    let mut coder = Coder::encoder();
    code(&mut coder, sources, method, Some(&plans))?;
    Ok(coder.finish())
}

/// Hands each plane to the field's store as soon as it is decoded.
pub(crate) fn decode(sources: &Sources, stream: &[u8]) -> Result<()> {
    code(
        &mut Coder::decoder(stream),
        sources,
        Method::default(),
        None,
    )
}

/// The source of which a plane is a masked copy.
fn original_of(sources: &Sources, place: usize) -> Option<Source> {
    let numbering = sources.own.numbering;
    let rays = sources.own.layout.planes[place].rays.len();
    let [mut keys, mut theirs] = [const { Vec::new() }; 2];
    Source::OR_NONE.into_iter().flatten().find(|&source| {
        let Some(other) = sources.beside(place, Some(source)) else {
            return false;
        };
        (0..rays).all(|row| {
            sources.own(place).keys(row, &mut keys);
            other.keys(row, &mut theirs);
            let mut pairs = keys.iter().zip(&theirs);
            keys.len() <= theirs.len() && pairs.all(|(&a, &b)| a == b || a == numbering.blank)
        })
    })
}

/// A decoder has no plans.
fn code(
    coder: &mut Coder,
    sources: &Sources,
    mut method: Method,
    plans: Option<&[PlanePlan]>,
) -> Result<()> {
    method.code(coder)?;
    let mut planes = PlaneCoder {
        sources,
        guide: method.guide,
        masks: MaskCoder::new(),
        values: ValueCoder::new(sources.own.numbering.cell, method),
        is_decoder: plans.is_none(),
    };
    let mut plan = EMPTY;
    let mut is_as_before = Probability::default();
    for (index, place) in sources.planes.clone().enumerate() {
        let known = plans.map_or(EMPTY, |plans| plans[index]);
        if !is_as_before.code(coder, known == plan) {
            plan.mask = code_choice(coder, &Mask::ALL, known.mask)?;
            plan.original = code_choice(coder, &Source::OR_NONE, known.original)?;
        }
        planes.code(coder, place, plan)?;
    }
    Ok(())
}

struct PlaneCoder<'a> {
    sources: &'a Sources<'a>,
    guide: Option<Source>,
    masks: MaskCoder,
    values: ValueCoder,
    is_decoder: bool,
}

impl PlaneCoder<'_> {
    fn code(&mut self, coder: &mut Coder, place: usize, plan: PlanePlan) -> Result<()> {
        let sources = self.sources;
        let numbering = sources.own.numbering;
        let plane = &sources.own.layout.planes[place];
        let original = sources.beside(place, plan.original);
        let guide = sources.beside(place, self.guide);
        let mask_planes = self.masks.start_plane(plan.mask, sources, place);
        self.values.start_plane(plane.width);

        let mut decoded = PlaneCells::default();
        let mut keys = Vec::new();
        let mut cells = Vec::new();
        let mut levels = Vec::new();
        for (row, ray) in plane.rays.iter().enumerate() {
            let mut known = &[][..];
            if !self.is_decoder {
                known = sources.own(place).levels(row);
            }
            let valid = self
                .masks
                .code_row(coder, &mask_planes, row, ray.gates, known);
            let reach = valid.iter().rposition(|&it| it != 0).map_or(0, |it| it + 1);
            match original {
                Some(_) if !self.is_decoder => {}
                Some(original) => original.keys(row, &mut keys),
                None => {
                    if !self.is_decoder {
                        sources.own(place).keys(row, &mut keys);
                    }
                    keys.resize(reach, 0);
                    self.values.code_row(coder, guide, row, valid, &mut keys);
                }
            }
            coder.check()?;
            if self.is_decoder {
                let key_at = |(&key, &valid)| if valid == 0 { numbering.blank } else { key };
                cells.resize(reach.min(keys.len()) * numbering.cell.bytes(), 0);
                let row_keys = keys.iter().zip(valid).map(key_at);
                numbering.cell.write(&mut cells, row_keys);
                decoded.push_row(numbering, &cells, &mut levels);
            }
        }
        if self.is_decoder {
            sources.own.fill(place, decoded);
        }
        Ok(())
    }
}
