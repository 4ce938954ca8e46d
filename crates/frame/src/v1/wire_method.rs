//! The methods that a frame can name.

/// How a frame's body is coded. The numbers are those in a frame and in a shore's welcome.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WireMethod {
    LargeModel = 0,
    SmallModel = 1,
    Bzip2 = 2,
    Pan = 3,
    LpRlm = 4,
    Rle = 5,
    RleBlocks = 6,
    LzwHuffman = 7,
    /// The large model, which may be given a lower layer beside its reference.
    /// Release 1.0.0 lacks it.
    Layered = 8,
    /// Arrays that a recipe finds in a file, coded by another method. Release 1.0.0 lacks it.
    Recipe = 9,
    /// The same, with a recipe that also says how each field is coded. Releases up to 1.1.0 lack it.
    PlannedRecipe = 10,
    /// The file as it is. Releases up to 1.1.0 lack it.
    Stored = 11,
}

impl WireMethod {
    pub const ALL: [Self; 12] = [
        Self::LargeModel,
        Self::SmallModel,
        Self::Bzip2,
        Self::Pan,
        Self::LpRlm,
        Self::Rle,
        Self::RleBlocks,
        Self::LzwHuffman,
        Self::Layered,
        Self::Recipe,
        Self::PlannedRecipe,
        Self::Stored,
    ];

    pub fn number(self) -> u8 {
        self as u8
    }

    pub fn has_recipe(self) -> bool {
        matches!(self, Self::Recipe | Self::PlannedRecipe)
    }

    pub fn is_learned(self) -> bool {
        matches!(self, Self::LargeModel | Self::SmallModel | Self::Layered)
    }

    pub(super) fn takes_two_bases(self) -> bool {
        self == Self::Layered || self.has_recipe()
    }

    pub(crate) fn from_number(number: u8) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|method| method.number() == number)
    }
}
