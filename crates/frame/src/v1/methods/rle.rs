//! Song et al.'s run-length coding, by row and by square block.
//!
//! A run is its value and its count; a lone value is only itself, negated. The paper
//! needs data that are never negative. Numbering the values makes that true of any data.

use super::steps::Steps;
use crate::v1::body::Streams;
use crate::v1::error::{Result, ensure};
use crate::v1::planes::plane_set::{PlaneMethod, PlaneSet};
use crate::v1::planes::raster::Raster;
use crate::v1::records::Plane;
use crate::v1::varint::{Reader, put_number, unzigzag, zigzag};

pub(crate) struct RunLengths {
    /// The side of the square blocks. Blocks of one gate are read row by row.
    side: usize,
}

pub(crate) const BY_ROW: RunLengths = RunLengths { side: 1 };
pub(crate) const BY_BLOCK: RunLengths = RunLengths { side: 8 };

impl RunLengths {
    /// Each gate's row and index: the whole blocks, then the strip to their right, then below.
    fn order<'a>(&self, plane: &'a Plane) -> impl Iterator<Item = (usize, usize)> + 'a {
        let side = self.side;
        let height = plane.rays.len();
        let blocked_rows = height / side * side;
        let blocked_gates = plane.width / side * side;
        let blocks = (0..blocked_rows).step_by(side).flat_map(move |row| {
            let lefts = (0..blocked_gates).step_by(side);
            lefts.map(move |gate| (row..row + side, gate..gate + side))
        });
        let right = (0..blocked_rows, blocked_gates..plane.width);
        let below = (blocked_rows..height, 0..plane.width);
        blocks
            .chain([right, below])
            .flat_map(|(rows, gates)| {
                rows.flat_map(move |row| gates.clone().map(move |gate| (row, gate)))
            })
            .filter(|&(row, gate)| gate < plane.rays[row].gates)
    }
}

impl PlaneMethod for RunLengths {
    fn encode(&self, plane_set: &PlaneSet, field: usize) -> Result<Streams<Vec<u8>>> {
        let steps = Steps::of(&plane_set.current, field);
        let step_of = steps.lookup();
        let mut gates = Vec::new();
        for (index, plane) in plane_set.current.of_field(field).iter().enumerate() {
            let raster = plane_set.current.raster(field, index);
            let levels = self.order(plane).map(|(row, gate)| raster.at(row, gate));
            let mut values = levels
                .map(|level| i32::from(step_of[usize::from(level)]))
                .peekable();
            while let Some(value) = values.next() {
                let repeats = std::iter::from_fn(|| values.next_if_eq(&value)).count();
                if repeats == 0 {
                    // The complement is used, since unlike negation it also marks zero.
                    put_number(&mut gates, zigzag(!value).into());
                } else {
                    put_number(&mut gates, zigzag(value).into());
                    put_number(&mut gates, repeats as u64 + 1);
                }
            }
        }
        Ok(Streams {
            tables: steps.to_bytes(),
            vectors: Vec::new(),
            gates,
        })
    }

    fn decode(&self, plane_set: &PlaneSet, field: usize, streams: &Streams<&[u8]>) -> Result<()> {
        let steps = Steps::parse(streams.tables)?;
        let mut reader = Reader(streams.gates);
        for (index, plane) in plane_set.current.of_field(field).iter().enumerate() {
            let mut rows: Vec<_> = plane.rays.iter().map(|ray| vec![0; ray.gates]).collect();
            let mut level = 0;
            let mut left = 0;
            for (row, gate) in self.order(plane) {
                if left == 0 {
                    let value = unzigzag(reader.number()? as u32);
                    if value < 0 {
                        level = steps.level((!value).into())?;
                        left = 1;
                    } else {
                        level = steps.level(value.into())?;
                        left = reader.number()?.max(1);
                    }
                }
                rows[row][gate] = level;
                left -= 1;
            }
            ensure(left == 0, "a run passes the end of its plane")?;
            plane_set.current.fill(field, index, Raster::of_rows(&rows));
        }
        Ok(())
    }

    fn uses_reference(&self) -> bool {
        false
    }
}
