//! A field's sample in levels, and rough measures of what it would cost to code.

use std::collections::BTreeMap;

use uflink_frame::recipe::{Conversion, Numbering};
use uflink_frame::v1::Level;

use super::survey::RayId;

/// A gate is missing, or the first after a gap, or a step that lies between two of the edges.
const MISSING: u8 = 0;
const AFTER_GAP: u8 = 1;
const FIRST_STEP: u8 = 2;
/// In units of the field's usual step.
const STEP_EDGES: [f32; 7] = [-2.0, -0.8, -0.25, 0.0, 0.25, 0.8, 2.0];
const CLASSES: usize = FIRST_STEP as usize + STEP_EDGES.len() + 1;
/// Roughly what it costs to tell where an echo begins and ends.
const BITS_AN_ECHO: f64 = 6.0;

pub(super) struct Sample {
    pub rays: BTreeMap<RayId, SampleRay>,
    pub valid_gates: usize,
    /// What its gates would cost without a context.
    pub bits: f64,
    /// The part of that which goes to the steps from one gate to the next.
    step_bits: f64,
    /// The difference in value that one level stands for, if levels are evenly spaced in value.
    pub level_size: Option<f64>,
}

pub(super) struct SampleRay {
    pub levels: Vec<Level>,
    /// The class of each gate's step from the one before.
    steps: Vec<u8>,
    /// The class of each gate's level. Most fields are noisier where an echo is weak.
    strengths: Vec<u8>,
}

/// Roughly the bits that a step takes, in 256ths.
#[inline]
fn bits_of(step: f32) -> u64 {
    const FRACTION_BITS: u32 = 23;
    // The bits of a float are close to its logarithm.
    u64::from(((1.0 + 2.0 * step.abs()).to_bits() - 1f32.to_bits()) >> (FRACTION_BITS - 8))
}

/// What a row's steps would cost, were the guide's steps times `slope` taken off them.
fn guided_bits(levels: &[Level], guide: &[Level], slope: f32) -> f64 {
    let step = |pair: &[Level]| match *pair {
        [before @ (1..), after @ (1..)] => Some(f32::from(after) - f32::from(before)),
        _ => None,
    };
    let mut bits = 0;
    let mut guide_pairs = guide.windows(2);
    for pair in levels.windows(2) {
        let theirs = guide_pairs.next().and_then(step).unwrap_or(0.0);
        if let Some(own) = step(pair) {
            bits += bits_of(own - slope * theirs);
        }
    }
    bits as f64 / 256.0
}

impl Sample {
    pub(super) fn new(rays: &BTreeMap<RayId, Vec<u8>>, numbering: &Numbering) -> Self {
        let mut rows = Vec::new();
        let mut steps = 0;
        let mut total_step = 0;
        for cells in rays.values() {
            let mut levels = Vec::new();
            numbering.read(cells, &mut levels);
            let last_valid = levels.iter().rposition(|&level| level != 0);
            // One missing gate stays, since where a ray ends is news too.
            levels.truncate(last_valid.map_or(0, |last| last + 2));
            for pair in levels.windows(2).filter(|pair| !pair.contains(&0)) {
                steps += 1;
                total_step += u64::from(pair[0].abs_diff(pair[1]));
            }
            rows.push(levels);
        }
        let usual_step = (total_step + 1) as f32 / (steps + 1) as f32;

        let valid_gates = rows.iter().flatten().filter(|&&level| level != 0).count();
        let step_bits = rows.iter().map(|row| guided_bits(row, &[], 0.0)).sum();
        let echoes = (valid_gates - steps) as f64;
        let strength_edges = strength_edges(&rows);
        let ray = |levels: Vec<Level>| SampleRay {
            steps: step_classes(&levels, usual_step),
            strengths: levels
                .iter()
                .map(|level| strength_edges.partition_point(|edge| edge < level) as u8)
                .collect(),
            levels,
        };
        Self {
            rays: rays
                .keys()
                .copied()
                .zip(rows.into_iter().map(ray))
                .collect(),
            valid_gates,
            bits: step_bits + echoes * (BITS_AN_ECHO + bits_of(usual_step) as f64 / 256.0),
            step_bits,
            level_size: level_size(numbering),
        }
    }

    /// Each of its rays, with the other's levels there.
    fn beside<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = (&'a [Level], &'a [Level])> {
        self.rays
            .iter()
            .map(|(id, ray)| (&ray.levels[..], &other.ray(id).levels[..]))
    }

    fn ray(&self, id: &RayId) -> &SampleRay {
        static EMPTY: SampleRay = SampleRay {
            levels: Vec::new(),
            steps: Vec::new(),
            strengths: Vec::new(),
        };
        self.rays.get(id).unwrap_or(&EMPTY)
    }

    /// How many of its levels one of the other's stands for.
    fn slope_from(&self, other: &Self) -> f32 {
        const NEARLY_EQUAL: f64 = 1e-4;
        match (self.level_size, other.level_size) {
            (Some(own), Some(theirs)) if (theirs / own - 1.0).abs() > NEARLY_EQUAL => {
                (theirs / own) as f32
            }
            _ => 1.0,
        }
    }

    /// The bits that are saved by taking the other's steps off its own, if that helps clearly.
    pub(super) fn bits_saved_by_guide(&self, other: &Self) -> f64 {
        const CLEAR_SHARE: f64 = 0.85;
        let slope = self.slope_from(other);
        let rows = self.beside(other);
        let left: f64 = rows
            .map(|(own, theirs)| guided_bits(own, theirs, slope))
            .sum();
        if left < CLEAR_SHARE * self.step_bits {
            self.step_bits - left
        } else {
            0.0
        }
    }

    /// The line through the middle of the gates, so that a field which mostly equals the other
    /// mostly has the converted level. `None` if neither has a palette with steps, nor bins.
    pub(super) fn conversion_from(&self, other: &Self) -> Option<Conversion> {
        self.level_size.or(other.level_size)?;
        let slope = self.slope_from(other);
        let mut offsets = Vec::new();
        for (own, theirs) in self.beside(other) {
            let valid = own.iter().zip(theirs).filter(|&(&a, &b)| a != 0 && b != 0);
            offsets.extend(valid.map(|(&a, &b)| f32::from(a) - slope * f32::from(b)));
        }
        let middle = offsets.len().checked_sub(1)? / 2;
        let (_, &mut offset, _) = offsets.select_nth_unstable_by(middle, f32::total_cmp);
        Some(Conversion { offset, slope })
    }

    pub(super) fn shares_rays_with(&self, other: &Self) -> bool {
        self.rays.keys().any(|id| other.rays.contains_key(id))
    }

    /// The number of gates that are valid in only one of the two.
    pub(super) fn mask_distance(&self, other: &Self) -> usize {
        let mut in_both = 0;
        for (own, theirs) in self.beside(other) {
            in_both += own
                .iter()
                .zip(theirs)
                .filter(|&(&a, &b)| a != 0 && b != 0)
                .count();
        }
        self.valid_gates + other.valid_gates - 2 * in_both
    }

    /// The bits that another field's classes tell of this one's steps, beyond what `known` tells.
    pub(super) fn shared_bits(&self, other: &Self, known: Option<&Self>) -> f64 {
        let by_steps = self.information(other, known, |ray| &ray.steps);
        let by_strengths = self.information(other, known, |ray| &ray.strengths);
        // Both hold what the other's mask tells, so their sum would count that twice.
        by_steps.max(by_strengths) + 0.5 * by_steps.min(by_strengths)
    }

    fn information(
        &self,
        other: &Self,
        known: Option<&Self>,
        classes: fn(&SampleRay) -> &[u8],
    ) -> f64 {
        // Counted apart after a missing and after a valid gate, since the model knows that anyway.
        let mut counts = vec![[[0; CLASSES]; CLASSES]; 2 * CLASSES];
        for (id, ray) in &self.rays {
            let theirs = classes(other.ray(id));
            let known = known.map_or(&[][..], |known| classes(known.ray(id)));
            let class = |classes: &[u8], gate| usize::from(*classes.get(gate).unwrap_or(&MISSING));
            let mut follows_valid = false;
            for gate in 0..ray.steps.len().max(theirs.len()) {
                let own = class(&ray.steps, gate);
                let table = 2 * class(known, gate) + usize::from(follows_valid);
                counts[table][own][class(theirs, gate)] += 1;
                follows_valid = own != usize::from(MISSING);
            }
        }
        counts.iter().map(mutual_information).sum()
    }
}

fn level_size(numbering: &Numbering) -> Option<f64> {
    let step = numbering.bins.unwrap_or(numbering.float_steps).step;
    Some(step).filter(|&step| step > 0.0)
}

/// The greatest level of each class but the last. The valid classes are about equally common.
fn strength_edges(rows: &[Vec<Level>]) -> [Level; CLASSES - 1] {
    const STRIDE: usize = 7;
    let levels = rows.iter().flatten().copied().step_by(STRIDE);
    let mut valid = Vec::from_iter(levels.filter(|&level| level != 0));
    valid.sort_unstable();
    std::array::from_fn(|class| match class {
        0 => 0,
        _ => *valid.get(valid.len() * class / (CLASSES - 1)).unwrap_or(&0),
    })
}

fn step_classes(levels: &[Level], usual_step: f32) -> Vec<u8> {
    let edges = STEP_EDGES.map(|edge| edge * usual_step);
    let mut before = 0;
    let class = |&level: &Level| match (std::mem::replace(&mut before, level), level) {
        (_, 0) => MISSING,
        (0, _) => AFTER_GAP,
        (before, level) => {
            let step = f32::from(level) - f32::from(before);
            FIRST_STEP + edges.iter().filter(|&&edge| step > edge).count() as u8
        }
    };
    levels.iter().map(class).collect()
}

/// The mutual information of the rows and the columns in bits, less what chance alone would show.
fn mutual_information(counts: &[[u32; CLASSES]; CLASSES]) -> f64 {
    const BITS_A_CELL: f64 = 0.5;
    // Logarithms from the system differ in their last bits, and frames must not.
    let weight = |count: u32| f64::from(count) * log2(count);
    let cells = counts.as_flattened();
    let mut bits = weight(cells.iter().sum());
    for class in 0..CLASSES {
        bits -= weight(counts[class].iter().sum());
        bits -= weight(counts.iter().map(|row| row[class]).sum());
    }
    for &count in cells.iter().filter(|&&count| count > 0) {
        bits += weight(count) - BITS_A_CELL;
    }
    bits.max(0.0)
}

/// To about eight digits, by the series for the inverse hyperbolic tangent.
fn log2(count: u32) -> f64 {
    let Some(whole) = count.checked_ilog2() else {
        return 0.0;
    };
    let fraction = f64::from(count) / f64::from(1u32 << whole);
    let ratio = (fraction - 1.0) / (fraction + 1.0);
    let mut sum = 0.0;
    for odd in [15.0, 13.0, 11.0, 9.0, 7.0, 5.0, 3.0, 1.0] {
        sum = sum * ratio * ratio + 1.0 / odd;
    }
    f64::from(whole) + 2.0 * ratio * sum * std::f64::consts::LOG2_E
}
