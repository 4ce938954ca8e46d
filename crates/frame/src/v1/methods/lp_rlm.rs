//! Lakshmanan's LP-RLM: each valid gate is predicted by the last valid one, runs of
//! missing gates are counted, and one Huffman code serves both.

use super::bits::{BitReader, BitWriter};
use super::huffman;
use super::steps::Steps;
use crate::v1::body::Streams;
use crate::v1::error::{Result, ensure};
use crate::v1::planes::plane_set::{PlaneMethod, PlaneSet};
use crate::v1::planes::raster::Raster;
use crate::v1::varint::{unzigzag, zigzag};

/// Symbols below this are runs of that many missing gates plus one. Longer runs are split.
const LONGEST_RUN: u32 = 256;

pub(crate) struct LpRlm;

impl PlaneMethod for LpRlm {
    fn encode(&self, plane_set: &PlaneSet, field: usize) -> Result<Streams<Vec<u8>>> {
        let steps = Steps::of(&plane_set.current, field);
        let step_of = steps.lookup();
        let mut symbols = Vec::new();
        for (index, plane) in plane_set.current.of_field(field).iter().enumerate() {
            let raster = plane_set.current.raster(field, index);
            let mut predicted = 0;
            let mut run = 0;
            for (row, ray) in plane.rays.iter().enumerate() {
                for gate in 0..ray.gates {
                    let step = i32::from(step_of[usize::from(raster.at(row, gate))]);
                    if run == LONGEST_RUN || (run > 0 && step != 0) {
                        symbols.push(run - 1);
                        run = 0;
                    }
                    if step == 0 {
                        run += 1;
                    } else {
                        symbols.push(LONGEST_RUN + zigzag(step - predicted));
                        predicted = step;
                    }
                }
            }
            if run > 0 {
                symbols.push(run - 1);
            }
        }
        let mut bits = BitWriter::default();
        huffman::write(&mut bits, &symbols);
        Ok(Streams {
            tables: steps.to_bytes(),
            vectors: Vec::new(),
            gates: bits.finish(),
        })
    }

    fn decode(&self, plane_set: &PlaneSet, field: usize, streams: &Streams<&[u8]>) -> Result<()> {
        let steps = Steps::parse(streams.tables)?;
        let mut bits = BitReader::new(streams.gates);
        let code = huffman::Decoder::read(&mut bits)?;
        for (index, plane) in plane_set.current.of_field(field).iter().enumerate() {
            let mut raster = Raster::default();
            let mut predicted = 0;
            let mut run = 0;
            for ray in &plane.rays {
                let mut row = vec![0; ray.gates];
                for level in &mut row {
                    if run > 0 {
                        run -= 1;
                        continue;
                    }
                    match code.symbol(&mut bits)? {
                        symbol @ ..LONGEST_RUN => run = symbol,
                        symbol => {
                            predicted += i64::from(unzigzag(symbol - LONGEST_RUN));
                            *level = steps.level(predicted)?;
                        }
                    }
                }
                raster.push_row(&row);
            }
            ensure(run == 0, "a run passes the end of its plane")?;
            plane_set.current.fill(field, index, raster);
        }
        Ok(())
    }

    fn uses_reference(&self) -> bool {
        false
    }
}
