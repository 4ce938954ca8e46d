//! Choosing each field's blank and palette, and the order of the fields.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use uflink_frame::arrays::{Block, Key};
use uflink_frame::recipe::{Field, Numbering};
use uflink_frame::v1::in_parallel;
use uflink_frame::v1::records::FieldKind;

use super::float_steps;
use super::plane_map::field_names;
use crate::formats::array_based::{Inventory, Moment};

/// Narrow cells need only a sample, of one ray in this many.
const RAY_STRIDE: usize = 8;
/// A palette this short is cheap whatever it holds.
const SHORT_PALETTE: usize = 1024;
/// The model's time goes by valid gates, and the watchdog's allowance by the file's length.
/// Weather has under two for each byte. Fields beyond this are nearly constant, and stay packed.
const GATES_A_BYTE: usize = 8;
const FREE_GATES: usize = 8 << 20;

/// How often each key occurs.
#[derive(Default)]
struct Histogram(BTreeMap<Key, usize>);

/// The fields that can be coded as planes.
pub(super) fn fields(
    inventory: &Inventory,
    blocks: &[Block],
    file: &[u8],
    threads: usize,
) -> Vec<Field> {
    let by_block = in_parallel(blocks.len(), threads, |block| {
        histograms(inventory, block, &blocks[block], file)
    });
    let mut fields = Vec::new();
    for (quantity, name) in field_names(inventory).into_iter().enumerate() {
        let own = by_block.iter().flatten();
        let own: Vec<_> = own.filter(|(it, _)| it.quantity == quantity).collect();
        let Some(&&(first, _)) = own.first() else {
            continue;
        };
        let mut histogram = Histogram::default();
        for (_, part) in own.iter().filter(|(it, _)| it.cell == first.cell) {
            histogram.absorb(part);
        }
        if let Some(numbering) = histogram.numbering(first) {
            let valid = histogram.valid(numbering.blank);
            fields.push((Field { name, numbering }, valid));
        }
    }
    fields.sort_by_key(rank);

    let mut gates_left = FREE_GATES + GATES_A_BYTE * file.len();
    let mut affordable = Vec::new();
    for (field, valid) in fields {
        if let Some(left) = gates_left.checked_sub(valid) {
            gates_left = left;
            affordable.push(field);
        }
    }
    affordable
}

/// Reflectivity leads, since it tells most about the rest. Within a kind, a cleaned field is cheap
/// to code after the raw one, and the raw one is not cheap after it.
fn rank((field, valid): &(Field, usize)) -> (u8, Reverse<usize>) {
    match field.name.kind() {
        FieldKind::Reflectivity => (0, Reverse(*valid)),
        FieldKind::Velocity => (1, Reverse(*valid)),
        FieldKind::Width => (2, Reverse(0)),
        FieldKind::Other => (3, Reverse(0)),
    }
}

/// One for each field in a block, with that field's first moment there.
fn histograms<'a>(
    inventory: &'a Inventory,
    place: usize,
    block: &Block,
    file: &[u8],
) -> Vec<(&'a Moment, Histogram)> {
    if block.pieces.is_empty() {
        return Vec::new();
    }
    let Some(array) = block.unpack(file, &mut Vec::new()) else {
        return Vec::new();
    };
    let mut histograms: Vec<(&Moment, Histogram)> = Vec::new();
    for moment in inventory.moments().filter(|moment| moment.block == place) {
        let histogram = Histogram::of(moment, &array);
        let is_same =
            |first: &Moment| first.quantity == moment.quantity && first.cell == moment.cell;
        match histograms.iter_mut().find(|(first, _)| is_same(first)) {
            Some((_, so_far)) => so_far.absorb(&histogram),
            None => histograms.push((moment, histogram)),
        }
    }
    histograms
}

impl Histogram {
    /// It stops once there are too many keys for a palette.
    fn of(moment: &Moment, array: &[u8]) -> Self {
        let cell = moment.cell;
        let mut histogram = Self::default();
        let mut keys = Vec::new();
        if !Numbering::needs_palette(cell) {
            let mut counts = vec![0; cell.greatest_key() as usize + 1];
            for span in moment.spans.iter().step_by(RAY_STRIDE) {
                let count = |key| counts[key as usize] += RAY_STRIDE;
                cell.read(&array[span.bytes(cell)], &mut Vec::new(), count);
            }
            histogram.0 = (0..).zip(counts).filter(|&(_, count)| count > 0).collect();
            return histogram;
        }
        for span in &moment.spans {
            keys.clear();
            cell.read(&array[span.bytes(cell)], &mut keys, |key| key);
            for run in keys.chunk_by(Key::eq) {
                *histogram.0.entry(run[0]).or_default() += run.len();
            }
            if histogram.is_overfull() {
                break;
            }
        }
        histogram
    }

    fn is_overfull(&self) -> bool {
        self.0.len() > Numbering::MOST_LEVELS + 1
    }

    fn absorb(&mut self, other: &Self) {
        if self.is_overfull() {
            return;
        }
        for (&key, count) in &other.0 {
            *self.0.entry(key).or_default() += count;
        }
    }

    fn count(&self, key: Key) -> usize {
        self.0.get(&key).copied().unwrap_or(0)
    }

    fn total(&self) -> usize {
        self.0.values().sum()
    }

    /// `None` for floats that take too many values.
    fn numbering(&self, moment: &Moment) -> Option<Numbering> {
        let mut numbering = Numbering {
            cell: moment.cell,
            blank: self.blank(moment),
            ..Numbering::default()
        };
        if !numbering.has_palette() {
            return Some(numbering);
        }
        let keys = self.0.keys().copied();
        numbering.palette = keys.filter(|&key| key != numbering.blank).collect();
        if numbering.palette.len() > Numbering::MOST_LEVELS {
            return None;
        }
        let values: Vec<f64> = numbering
            .palette
            .iter()
            .map(|&it| moment.cell.value(it))
            .collect();
        match float_steps::fit(&values) {
            Some(float_steps) => numbering.float_steps = float_steps,
            // Each value would be paid for in the palette, and again in its gates.
            None if values.len() > SHORT_PALETTE.max(self.valid(numbering.blank) / 2) => {
                return None;
            }
            None => {}
        }
        Some(numbering)
    }

    fn valid(&self, blank: Key) -> usize {
        self.total() - self.count(blank)
    }

    /// The commonest of the keys that hold no measurement, or else a fill that nobody declared.
    fn blank(&self, moment: &Moment) -> Key {
        let ends = [self.0.keys().next(), self.0.keys().next_back()];
        let mut candidates: Vec<Key> = ends.into_iter().flatten().copied().collect();
        candidates.retain(|&key| moment.value(key).is_none() || 4 * self.count(key) > self.total());
        candidates.extend(&moment.meaning.missing);
        let commonest = candidates.into_iter().max_by_key(|&key| self.count(key));
        commonest.unwrap_or(0)
    }
}
