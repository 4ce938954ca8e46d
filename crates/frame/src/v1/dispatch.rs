//! The code behind each method that a frame can name.

use super::error::{Error, Result};
use super::methods::{ByteMethod, bzip2, lp_rlm, lzw_huffman, pan, rle, stored};
use super::model;
use super::planes::plane_set::PlaneMethod;
use super::wire_method::WireMethod;

pub(super) enum Implementation {
    Bytes(&'static dyn ByteMethod),
    Planes(&'static dyn PlaneMethod),
    /// Methods 9 and 10, whose code is in the `recipe` folder.
    Recipe,
}

impl Implementation {
    pub(super) fn of(method: WireMethod) -> Self {
        match method {
            WireMethod::LargeModel | WireMethod::Layered => Self::Planes(&model::BEST),
            WireMethod::SmallModel => Self::Planes(&model::FAST),
            WireMethod::Bzip2 => Self::Bytes(&bzip2::Bzip2),
            WireMethod::Pan => Self::Planes(&pan::Pan),
            WireMethod::LpRlm => Self::Planes(&lp_rlm::LpRlm),
            WireMethod::Rle => Self::Planes(&rle::BY_ROW),
            WireMethod::RleBlocks => Self::Planes(&rle::BY_BLOCK),
            WireMethod::LzwHuffman => Self::Bytes(&lzw_huffman::LzwHuffman),
            WireMethod::Stored => Self::Bytes(&stored::Stored),
            WireMethod::Recipe | WireMethod::PlannedRecipe => Self::Recipe,
        }
    }
}

impl WireMethod {
    pub(crate) fn plane_coder(self) -> Result<&'static dyn PlaneMethod> {
        match Implementation::of(self) {
            Implementation::Planes(coder) => Ok(coder),
            Implementation::Bytes(_) | Implementation::Recipe => {
                Err(Error::Damaged("its method codes no planes"))
            }
        }
    }

    pub fn codes_planes(self) -> bool {
        self.plane_coder().is_ok()
    }

    pub fn uses_reference(self) -> bool {
        self.plane_coder().is_ok_and(PlaneMethod::uses_reference)
    }
}
