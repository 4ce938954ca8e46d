//! The methods that a frame can name, and the code behind each.

use super::methods::{ByteMethod, bzip2, lp_rlm, lzw_huffman, pan, rle};
use super::model;
use super::scene::PlaneMethod;

/// How a frame's body is coded. The numbers are those in a frame and in a shore's welcome.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum WireMethod {
    LargeModel = 0,
    SmallModel = 1,
    Bzip2 = 2,
    Pan = 3,
    LpRlm = 4,
    Rle = 5,
    RleBlocks = 6,
    LzwHuffman = 7,
}

pub(super) enum Engine {
    Bytes(&'static dyn ByteMethod),
    Planes(&'static dyn PlaneMethod),
}

impl WireMethod {
    pub(crate) const ALL: [Self; 8] = [
        Self::LargeModel,
        Self::SmallModel,
        Self::Bzip2,
        Self::Pan,
        Self::LpRlm,
        Self::Rle,
        Self::RleBlocks,
        Self::LzwHuffman,
    ];

    pub(crate) fn number(self) -> u8 {
        self as u8
    }

    pub(super) fn from_number(number: u8) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|method| method.number() == number)
    }

    pub(super) fn engine(self) -> Engine {
        match self {
            Self::LargeModel => Engine::Planes(&model::BEST),
            Self::SmallModel => Engine::Planes(&model::FAST),
            Self::Bzip2 => Engine::Bytes(&bzip2::Bzip2),
            Self::Pan => Engine::Planes(&pan::Pan),
            Self::LpRlm => Engine::Planes(&lp_rlm::LpRlm),
            Self::Rle => Engine::Planes(&rle::BY_ROW),
            Self::RleBlocks => Engine::Planes(&rle::BY_BLOCK),
            Self::LzwHuffman => Engine::Bytes(&lzw_huffman::LzwHuffman),
        }
    }
}
