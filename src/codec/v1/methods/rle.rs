//! Song et al.'s run-length coding, by row and by square block.
//!
//! A run is its value and its count; a lone value is only itself, negated. The paper
//! needs data that are never negative. Numbering the values makes that true of any data.

use super::steps::Steps;
use crate::codec::bytes::{Reader, put_number, unzigzag, zigzag};
use crate::codec::container::Streams;
use crate::codec::error::{Result, ensure};
use crate::codec::raster::Raster;
use crate::codec::scene::{PlaneMethod, Scene};
use crate::uf::Plane;

pub(crate) struct RunLengths {
    /// The side of the square blocks. Blocks of one gate are read row by row.
    side: usize,
}

pub(crate) const BY_ROW: RunLengths = RunLengths { side: 1 };
pub(crate) const BY_BLOCK: RunLengths = RunLengths { side: 8 };

impl RunLengths {
    /// The whole blocks first, then the strip to their right, then the strip below.
    fn order<'a>(&self, plane: &'a Plane) -> impl Iterator<Item = (usize, usize)> + 'a {
        let (side, height) = (self.side, plane.rays.len());
        let (rows, gates) = (height / side * side, plane.width / side * side);
        let corners = (0..rows)
            .step_by(side)
            .flat_map(move |row| (0..gates).step_by(side).map(move |gate| (row, gate)));
        corners
            .map(move |(row, gate)| (row..row + side, gate..gate + side))
            .chain([
                (0..rows, gates..plane.width),
                (rows..height, 0..plane.width),
            ])
            .flat_map(|(rows, gates)| {
                rows.flat_map(move |row| gates.clone().map(move |gate| (row, gate)))
            })
            .filter(|&(row, gate)| gate < plane.rays[row].gates)
    }
}

impl PlaneMethod for RunLengths {
    fn encode(&self, scene: &Scene, field: usize) -> Result<Streams<Vec<u8>>> {
        let steps = Steps::of(&scene.current, field);
        let step_of = steps.lookup();
        let mut gates = Vec::new();
        for (index, plane) in scene.current.layout.fields[field].planes.iter().enumerate() {
            let raster = scene.current.raster(field, index);
            let mut values = self
                .order(plane)
                .map(|(row, gate)| i32::from(step_of[usize::from(raster.at(row, gate))]))
                .peekable();
            while let Some(value) = values.next() {
                let repeats = std::iter::from_fn(|| values.next_if_eq(&value)).count();
                // The complement negates zero too.
                put_number(
                    &mut gates,
                    zigzag(if repeats == 0 { !value } else { value }).into(),
                );
                if repeats > 0 {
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

    fn decode(&self, scene: &Scene, field: usize, streams: &Streams<&[u8]>) -> Result<()> {
        let steps = Steps::parse(streams.tables)?;
        let mut reader = Reader(streams.gates);
        for (index, plane) in scene.current.layout.fields[field].planes.iter().enumerate() {
            let mut rows: Vec<_> = plane.rays.iter().map(|ray| vec![0; ray.gates]).collect();
            let (mut level, mut left) = (0, 0);
            for (row, gate) in self.order(plane) {
                if left == 0 {
                    let value = unzigzag(reader.number()? as u32);
                    level = steps.level(value.max(!value).into())?;
                    left = if value < 0 {
                        1
                    } else {
                        reader.number()?.max(1)
                    };
                }
                rows[row][gate] = level;
                left -= 1;
            }
            ensure(left == 0, "a run passes the end of its plane")?;
            let mut raster = Raster::default();
            rows.iter().for_each(|row| raster.push_row(row));
            scene.current.fill(field, index, raster);
        }
        Ok(())
    }

    fn uses_reference(&self) -> bool {
        false
    }
}
