//! Choosing a field's blank, and its palette or bins.

use uflink_frame::arrays::{Cell, Key};
use uflink_frame::recipe::{FloatSteps, Numbering};

use super::catalogue::Candidate;
use super::float_steps;
use super::histogram::Histogram;

/// A palette this short is cheap whatever it holds.
const SHORT_PALETTE: usize = 256;
/// In a longer one without even steps, each value is paid for. It must then recur this often.
const LEAST_RECURRENCE: usize = 3;
/// A wider gap between two values is taken to be real, as it is beside a second fill value.
const WIDEST_FILLED_GAP: i64 = 8192;

/// What a recipe allows each of its palettes.
#[derive(Clone, Copy)]
pub(super) struct PaletteRoom {
    pub most_keys: usize,
    pub has_single_precision: bool,
}

/// The commonest of the keys that hold no measurement, or else a fill that nobody declared.
pub(super) fn blank(candidate: &Candidate, histogram: &Histogram) -> Key {
    let cell = candidate.cell;
    let keys = histogram.keys();
    let total = histogram.total();
    let mut blanks = Vec::from_iter(keys.first().into_iter().chain(keys.last()).copied());
    blanks.retain(|&key| {
        let is_common = 4 * histogram.count(key) > total && !candidate.is_series;
        is_common || !cell.value(key).is_finite()
    });
    blanks.extend(candidate.missing);
    let commonest = blanks.into_iter().max_by_key(|&key| histogram.count(key));
    commonest.unwrap_or(0)
}

/// A level for each value. `None` for wide cells that take too many values.
pub(super) fn exact(
    cell: Cell,
    blank: Key,
    histogram: &Histogram,
    room: PaletteRoom,
) -> Option<Numbering> {
    let mut numbering = Numbering {
        cell,
        blank,
        ..Numbering::default()
    };
    if !numbering.has_palette() {
        return Some(numbering);
    }
    let most_keys = room.most_keys.min(Numbering::MOST_LEVELS);
    numbering.palette = valid_keys(histogram, blank);
    let values = numbering.palette.len();
    if values > most_keys {
        return None;
    }
    let Some(steps) = float_steps::fit(&numbering.palette, cell) else {
        let valid_gates = histogram.total() - histogram.count(blank);
        let recurs = values <= SHORT_PALETTE.max(valid_gates / LEAST_RECURRENCE);
        return recurs.then_some(numbering);
    };
    numbering.float_steps = steps;
    if room.has_single_precision {
        let single = float_steps::in_single_precision(steps, &numbering.palette, cell);
        numbering.float_steps = single.unwrap_or(steps);
    }
    if let Some(palette) = without_gaps(&numbering, most_keys) {
        numbering.palette = palette;
    }
    Some(numbering)
}

/// The palette with the unused steps between its values added. It is then far shorter to spell,
/// and its levels are in proportion to its values.
fn without_gaps(numbering: &Numbering, most_keys: usize) -> Option<Vec<Key>> {
    let Numbering {
        cell, float_steps, ..
    } = *numbering;
    let place_of = |key| i64::from(float_steps.place_of(cell.value(key)));
    let mut palette: Vec<Key> = Vec::new();
    for &key in &numbering.palette {
        let from = palette
            .last()
            .map_or(place_of(key), |&last| place_of(last) + 1);
        if place_of(key) - from <= WIDEST_FILLED_GAP {
            for place in from..place_of(key) {
                let unused = float_steps.key_at(place as i32, cell);
                if palette.last() < Some(&unused) && unused < key && unused != numbering.blank {
                    palette.push(unused);
                }
            }
        }
        palette.push(key);
        if palette.len() > most_keys {
            return None;
        }
    }
    Some(palette)
}

/// For the cell coder: wide cells get bins that span all but the most extreme of their values.
pub(super) fn binned(cell: Cell, blank: Key, histogram: &Histogram) -> Numbering {
    const EXTREME_SHARE: usize = 1000;
    let mut numbering = Numbering {
        cell,
        blank,
        ..Numbering::default()
    };
    if !numbering.has_palette() {
        return numbering;
    }
    let mut keys = valid_keys(histogram, blank);
    keys.retain(|&key| cell.value(key).is_finite());
    numbering.float_steps = float_steps::fit(&keys, cell).unwrap_or_default();
    let mut bins = FloatSteps::default();
    let extreme = keys.len() / EXTREME_SHARE;
    if let [least, .., most] = keys[extreme..keys.len() - extreme] {
        // Numbers with few digits are shorter to spell.
        bins.origin = f64::from(cell.value(least) as f32);
        let step = (cell.value(most) - bins.origin) / Numbering::MOST_LEVELS as f64;
        bins.step = f64::from(step as f32);
    }
    if !(bins.origin.is_finite() && bins.step.is_finite()) {
        bins = FloatSteps::default();
    }
    numbering.bins = Some(bins);
    numbering
}

fn valid_keys(histogram: &Histogram, blank: Key) -> Vec<Key> {
    let mut keys = histogram.keys();
    keys.retain(|&key| key != blank);
    keys
}
