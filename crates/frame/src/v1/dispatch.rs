//! The code behind each method that a frame can name.

use super::methods::{ByteMethod, bzip2, lp_rlm, lzw_huffman, pan, rle};
use super::model;
use super::planes::plane_set::PlaneMethod;
use super::wire_method::WireMethod;

pub(super) enum Implementation {
    Bytes(&'static dyn ByteMethod),
    Planes(&'static dyn PlaneMethod),
    /// Method 9, whose code is in the `recipe` folder.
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
            WireMethod::Recipe => Self::Recipe,
        }
    }
}
