//! Taking a file apart into its planes and the remainder.

use super::contents::Field;
use super::plane_map::CheckedMap;
use crate::v1::{ArrayPlanes, Error, Raster, Result, in_parallel};

pub(super) struct Disassembled {
    pub stack: ArrayPlanes,
    pub remainder: Vec<u8>,
}

/// One block's planes, in the order of its contents, and its share of the remainder.
struct Share {
    rasters: Vec<Raster>,
    remainder: Vec<u8>,
}

pub(super) fn open(
    file: &[u8],
    checked_map: CheckedMap,
    fields: &[Field],
    threads: usize,
) -> Result<Disassembled> {
    let shares = in_parallel(checked_map.blocks.len(), threads, |block| {
        open_block(file, &checked_map, block, fields)
    });
    let mut remainder = Vec::with_capacity(checked_map.remainder_bytes());
    for gap in &checked_map.gaps {
        remainder.extend_from_slice(&file[gap.clone()]);
    }
    let mut rasters = Vec::new();
    for field in &checked_map.layout.fields {
        rasters.push(Vec::from_iter(
            field.planes.iter().map(|_| Raster::default()),
        ));
    }
    for (contents, share) in checked_map.blocks.iter().zip(shares) {
        let share = share.ok_or(Error::Damaged("an array does not unpack"))?;
        remainder.extend(share.remainder);
        for (&(index, place), raster) in contents.planes.iter().zip(share.rasters) {
            rasters[checked_map.map.planes[index].field][place] = raster;
        }
    }
    let layout = checked_map.layout;
    Ok(Disassembled {
        stack: ArrayPlanes { layout, rasters },
        remainder,
    })
}

fn open_block(
    file: &[u8],
    checked_map: &CheckedMap,
    block: usize,
    fields: &[Field],
) -> Option<Share> {
    let contents = &checked_map.blocks[block];
    let mut margins = Vec::new();
    let array = checked_map.map.blocks[block].unpack(file, &mut margins)?;
    let mut share = Share {
        rasters: Vec::new(),
        remainder: Vec::new(),
    };
    let mut levels = Vec::new();
    for &(index, _) in &contents.planes {
        let plane = &checked_map.map.planes[index];
        let numbering = &fields[plane.field].numbering;
        let mut raster = Raster::default();
        for span in &plane.spans {
            levels.clear();
            numbering.read(&array[span.bytes(numbering.cell)], &mut levels);
            raster.push_row(&levels);
        }
        share.rasters.push(raster);
    }
    for gap in &contents.gaps {
        share.remainder.extend_from_slice(&array[gap.clone()]);
    }
    share.remainder.extend(margins);
    Some(share)
}
