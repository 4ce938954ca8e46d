//! Where each ray's gates lie, in a field's array and in space.

use uflink_frame::arrays::{Cell, Span};

use super::variables::Variables;
use crate::formats::array_based::groups::Variable;
use crate::formats::array_based::inventory::MOST_RAYS;
use crate::scan::Ranges;

pub(super) struct GateLayout {
    pub rays: usize,
    /// The range of each gate. Some files have a row of them for each sweep.
    ranges: Vec<f64>,
    width: usize,
    /// These two are used only if rays differ in length, and so follow each other in one row.
    starts: Vec<f64>,
    counts: Vec<f64>,
    is_ragged: bool,
    /// These two are NaN unless each ray has its own.
    first_ranges: Vec<f64>,
    spacings: Vec<f64>,
}

impl GateLayout {
    pub(super) fn of(variables: &Variables) -> Option<Self> {
        let all = &variables.own.variables;
        // If a coordinate is absent, the largest array shows its size, so that it can be coded.
        let tables = all.iter().filter(|it| it.shape.len() == 2);
        let largest = tables.max_by_key(|it| it.shape[0].saturating_mul(it.shape[1]));
        let shape_of = |name| Some(&variables.own.variable(name).or(largest)?.shape);
        let rays = *shape_of("time")?.first()?;
        let width = *shape_of("range")?.last()?;
        if rays > MOST_RAYS {
            return None;
        }
        let starts = variables.by_ray("ray_start_index", rays);
        let is_square = all.iter().any(|variable| variable.shape == [rays, width]);
        Some(Self {
            rays,
            ranges: variables.numbers("range"),
            width,
            is_ragged: !is_square && starts.iter().any(|start| !start.is_nan()),
            starts,
            counts: variables.by_ray("ray_n_gates", rays),
            first_ranges: variables.by_ray("ray_start_range", rays),
            spacings: variables.by_ray("ray_gate_spacing", rays),
        })
    }

    pub(super) fn is_field(&self, variable: &Variable) -> bool {
        if !self.is_ragged {
            return variable.shape == [self.rays, self.width] && !variable.name.ends_with("range");
        }
        let ends = self
            .starts
            .iter()
            .zip(&self.counts)
            .map(|(start, count)| start + count);
        let points = ends.fold(0.0, f64::max) as usize;
        // The dimension itself is listed too, with nothing in it.
        variable.shape == [points] && variable.name != "n_points"
    }

    pub(super) fn spans(&self, rays: &[usize], cell: Cell) -> Vec<Span> {
        let mut spans = Vec::new();
        for &ray in rays {
            let (start, gates) = if self.is_ragged {
                (self.starts[ray] as usize, self.counts[ray] as usize)
            } else {
                (ray.saturating_mul(self.width), self.width)
            };
            spans.push(Span {
                start: start.saturating_mul(cell.bytes()),
                gates,
            });
        }
        spans
    }

    pub(super) fn own_ranges(&self, ray: usize) -> Option<Ranges> {
        Ranges::new(self.first_ranges[ray], self.spacings[ray])
    }

    /// `None` unless the gates are evenly spaced.
    pub(super) fn ranges(&self, sweep: usize, first_ray: usize) -> Option<Ranges> {
        if let Some(own) = self.own_ranges(first_ray) {
            return Some(own);
        }
        let mut rows = self.ranges.chunks(self.width.max(1));
        let row = rows.clone().nth(sweep).or_else(|| rows.next())?;
        // A row may be filled up after its sweep's last gate.
        let last = row.iter().rposition(|range| !range.is_nan())?;
        let ranges = Ranges::new(row[0], (row[last] - row[0]) / last as f64)?;
        let is_in_step =
            |gate: usize| (ranges.range_m(gate) - row[gate]).abs() < ranges.spacing_m / 2.0;
        if (0..=last).all(is_in_step) {
            Some(ranges)
        } else {
            None
        }
    }
}
