//! The encoder's choice of how to predict a part's values. A decoder only reads it.

use super::forecast::{Method, Rule};
use super::sources::{Source, Sources};
use super::value_coder::ValueCoder;
use crate::recipe::cell_levels::FloatSteps;
use crate::v1::Coder;

/// Each candidate is tried on about this many valid gates.
const TRIAL_GATES: usize = 3000;

/// `planes` are those whose values have to be predicted. There is at least one.
pub(super) fn choose(sources: &Sources, planes: &[usize]) -> Method {
    let valid_gates = |&place: &usize| sources.own.plane(place).levels.valid_gates();
    let fullest = planes.iter().copied().max_by_key(valid_gates).unwrap_or(0);
    let cost = |method: &Method| trial_bytes(sources, fullest, *method);
    let plain = Method {
        unused_bits: unused_bits(sources, planes),
        ..Method::default()
    };

    // The three choices hardly affect each other, so each is made in turn.
    let steps = sources.own.numbering.float_steps;
    let with_steps = |steps, steps_are_relative| Method {
        steps,
        steps_are_relative,
        ..plain
    };
    let mut candidates = vec![plain];
    if steps.step != 0.0 {
        let without_origin = FloatSteps {
            origin: 0.0,
            ..steps
        };
        candidates.extend([with_steps(steps, false), with_steps(without_origin, true)]);
        if sources.own.numbering.cell.bytes() == size_of::<f64>() {
            candidates.push(Method {
                has_nanoseconds: true,
                ..with_steps(without_origin, false)
            });
        }
    }
    let best = candidates.into_iter().min_by_key(cost).unwrap_or(plain);

    let mut guides = Source::OR_NONE.to_vec();
    guides.retain(|&guide| guide.is_none() || sources.beside(fullest, guide).is_some());
    let candidates = guides.into_iter().map(|guide| Method { guide, ..best });
    let best = candidates.min_by_key(cost).unwrap_or(best);

    let candidates = Rule::ALL.into_iter().map(|rule| Method { rule, ..best });
    candidates.min_by_key(cost).unwrap_or(best)
}

fn unused_bits(sources: &Sources, planes: &[usize]) -> u32 {
    let numbering = sources.own.numbering;
    let mut used = 1 << (8 * numbering.cell.bytes() - 1);
    let mut keys = Vec::new();
    for &place in planes {
        for row in 0..sources.own.layout.planes[place].rays.len() {
            sources.own(place).keys(row, &mut keys);
            for &key in keys.iter().filter(|&&key| key != numbering.blank) {
                used |= numbering.cell.bits_of(key);
            }
            if used & 1 == 1 {
                return 0;
            }
        }
    }
    used.trailing_zeros()
}

/// Codes a few stretches of rays that are spread over the plane.
fn trial_bytes(sources: &Sources, place: usize, mut method: Method) -> usize {
    const STRETCH_RAYS: usize = 4;
    let own = sources.own(place);
    let plane = &sources.own.layout.planes[place];
    let guide = sources.beside(place, method.guide);
    let stride = sources.own.plane(place).levels.valid_gates() / TRIAL_GATES + 1;
    let mut coder = Coder::encoder();
    // An encoder's own choices are all in range.
    let _ = method.code(&mut coder);
    let mut values = ValueCoder::new(sources.own.numbering.cell, method);
    values.start_plane(plane.width);
    let mut keys = Vec::new();
    let mut valid = Vec::new();
    for row in (0..plane.rays.len()).filter(|row| (row / STRETCH_RAYS).is_multiple_of(stride)) {
        own.keys(row, &mut keys);
        valid.clear();
        let levels = own.levels(row).iter().take(TRIAL_GATES);
        valid.extend(levels.map(|&level| u8::from(level != 0)));
        values.code_row(&mut coder, guide, row, &valid, &mut keys);
    }
    coder.finish().len()
}
