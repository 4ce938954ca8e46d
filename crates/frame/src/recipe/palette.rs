//! A palette as numbers. Its keys are given against those of its even steps, if it has any.

use super::cell_levels::{FloatSteps, Numbering};
use super::number_stream::NumberStream;
use crate::v1::{Result, ensure};

const OUT_OF_ORDER: &str = "a palette is out of order";

pub(super) fn code_steps(steps: &mut FloatSteps, stream: &mut NumberStream) -> Result<()> {
    for part in [&mut steps.origin, &mut steps.step] {
        *part = f64::from_bits(stream.number(part.to_bits())?);
        ensure(part.is_finite(), "a palette's steps are not finite")?;
    }
    Ok(())
}

/// For method 9: each value's place among the steps, and then how far each key lies from its
/// place's. Without steps, each key is given against the one before.
pub(super) fn code_key_by_key(numbering: &mut Numbering, stream: &mut NumberStream) -> Result<()> {
    stream.count(&mut numbering.palette, Numbering::MOST_LEVELS)?;
    code_steps(&mut numbering.float_steps, stream)?;
    let Numbering {
        cell, float_steps, ..
    } = *numbering;
    let mut expected = Vec::new();
    if float_steps.step != 0.0 {
        let mut place = 0;
        for &key in &numbering.palette {
            let before = place;
            place = float_steps.place_of(cell.value(key));
            stream.integer_near(&mut place, i64::from(before) + 1)?;
            expected.push(float_steps.key_at(place, cell));
        }
    }
    let mut previous = 0;
    for (place, key) in numbering.palette.iter_mut().enumerate() {
        *key = stream.near(*key, *expected.get(place).unwrap_or(&previous))?;
        previous = *key;
    }
    ensure(numbering.palette.is_sorted(), OUT_OF_ORDER)
}

/// For method 10: one key as above, and then how many after it are just those of the next steps.
pub(super) fn code_by_runs(numbering: &mut Numbering, stream: &mut NumberStream) -> Result<()> {
    let mut count = numbering.palette.len();
    stream.size(&mut count)?;
    ensure(count <= Numbering::MOST_LEVELS, "a palette is too long")?;
    numbering.palette.resize(count, 0);
    code_steps(&mut numbering.float_steps, stream)?;
    stream.flag(&mut numbering.float_steps.is_single)?;
    let FloatSteps { origin, step, .. } = numbering.float_steps;
    // Adding two infinities could give a key that differs between machines.
    let fits_single = (origin as f32).is_finite() && (step as f32).is_finite();
    ensure(
        fits_single || !numbering.float_steps.is_single,
        "a palette's steps are not finite",
    )?;
    let Numbering {
        cell, float_steps, ..
    } = *numbering;

    let mut rest = &mut numbering.palette[..];
    let mut previous = 0;
    let mut place = 0;
    while let Some(key) = rest.split_off_first_mut() {
        if float_steps.step == 0.0 {
            *key = stream.near(*key, previous)?;
            previous = *key;
            continue;
        }
        let before = place;
        place = float_steps.place_of(cell.value(*key));
        stream.integer_near(&mut place, i64::from(before) + 1)?;
        *key = stream.near(*key, float_steps.key_at(place, cell))?;

        let ahead = |steps: usize| float_steps.key_at(place.wrapping_add(steps as i32 + 1), cell);
        let regular = rest.iter().enumerate();
        let mut run = regular.take_while(|&(at, &key)| key == ahead(at)).count();
        stream.size(&mut run)?;
        ensure(run <= rest.len(), "a palette is too long")?;
        for (at, key) in rest.split_off_mut(..run).into_iter().flatten().enumerate() {
            *key = ahead(at);
        }
        place = place.wrapping_add(run as i32);
    }
    let ascends = numbering.palette.is_sorted_by(|a, b| a < b);
    ensure(ascends, OUT_OF_ORDER)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::arrays::{Cell, Number};

    #[test]
    fn a_palette_of_even_steps_takes_a_few_bytes_whatever_its_length() {
        let cell = Cell::new(Number::Float, 4, false).unwrap();
        let float_steps = FloatSteps {
            step: 0.01,
            ..FloatSteps::default()
        };
        let mut palette = Vec::from_iter((-9000..9000).map(|it| float_steps.key_at(it, cell)));
        palette[77] += 1;
        palette.push(cell.key(9999.0));
        let mut written = Numbering {
            cell,
            palette,
            float_steps,
            ..Numbering::default()
        };
        let mut stream = NumberStream::Writing(Vec::new());
        code_by_runs(&mut written, &mut stream).unwrap();
        let bytes = stream.into_written();

        let mut read = Numbering {
            cell,
            ..Numbering::default()
        };
        code_by_runs(&mut read, &mut NumberStream::Reading(&bytes)).unwrap();

        assert!(read.palette == written.palette);
        assert!(bytes.len() < 40, "{}", bytes.len());
    }
}
