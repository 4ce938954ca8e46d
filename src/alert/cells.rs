//! Connected regions of strong echo on one tilt.

use crate::uf::Tilt;

/// Anything smaller is speckle: a ship, a mast, a bird or noise.
const LEAST_AREA_KM2: f64 = 4.0;
const LEAST_GATES: usize = 6;

#[derive(Default)]
pub(super) struct Cell {
    pub peak_dbz: f32,
    pub area_km2: f64,
    /// East and north of the radar: the corners of each stretch of gates in the cell.
    pub corners_km: Vec<(f64, f64)>,
}

pub(super) fn find(tilt: &Tilt, dbz: f32) -> Vec<Cell> {
    let mut rays: Vec<_> = tilt.rays.iter().collect();
    rays.sort_by(|a, b| a.azimuth.total_cmp(&b.azimuth));
    let spacing = tilt.ray_spacing();
    let mut unclaimed: Vec<Vec<bool>> = rays
        .iter()
        .map(|ray| ray.dbz.iter().map(|&value| value >= dbz).collect())
        .collect();
    let mut cells = Vec::new();
    for seed in (0..rays.len())
        .flat_map(|ray| (0..rays[ray].dbz.len()).map(move |gate| (ray, gate)))
        .collect::<Vec<_>>()
    {
        let (mut pending, mut gates) = (vec![seed], Vec::new());
        while let Some((ray, gate)) = pending.pop() {
            if !unclaimed[ray].get_mut(gate).is_some_and(std::mem::take) {
                continue;
            }
            gates.push((ray, gate));
            for other in [ray + rays.len() - 1, ray, ray + 1].map(|other| other % rays.len()) {
                // The first and last ray of a sector scan are not neighbours.
                let turn = (rays[other].azimuth - rays[ray].azimuth).abs();
                if turn.min(360.0 - turn) <= 2.5 * spacing {
                    pending
                        .extend([gate.wrapping_sub(1), gate, gate + 1].map(|gate| (other, gate)));
                }
            }
        }
        gates.sort_unstable();
        // Interference is long, but only one ray wide.
        if gates.len() < LEAST_GATES || gates[0].0 == gates[gates.len() - 1].0 {
            continue;
        }
        let mut cell = Cell {
            peak_dbz: dbz,
            ..Cell::default()
        };
        for stretch in gates.chunk_by(|a, b| (a.0, a.1 + 1) == *b) {
            let (ray, first) = (rays[stretch[0].0], stretch[0].1);
            let [near, far] =
                [first, first + stretch.len()].map(|gate| ray.range_km(gate as f64 - 0.5).max(0.0));
            cell.peak_dbz = ray.dbz[first..first + stretch.len()]
                .iter()
                .copied()
                .fold(cell.peak_dbz, f32::max);
            cell.area_km2 += (far * far - near * near) * spacing.to_radians() / 2.0;
            for (sine, cosine) in
                [-0.5, 0.0, 0.5].map(|side| (ray.azimuth + side * spacing).to_radians().sin_cos())
            {
                // The beam's ground range lies between the slant range and its level part.
                let ranges = [near * ray.elevation.to_radians().cos(), far];
                cell.corners_km
                    .extend(ranges.map(|range| (range * sine, range * cosine)));
            }
        }
        if cell.area_km2 >= LEAST_AREA_KM2 {
            cells.push(cell);
        }
    }
    cells
}
