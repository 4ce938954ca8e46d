//! What a user can ask for: an effort, or a published method by name.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// A way to code a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
#[non_exhaustive]
pub enum Method {
    /// The learned model at full size. For a file that is no radar's, whichever method is smallest.
    #[default]
    Best,
    /// A much smaller learned model. For a file without planes, bzip2.
    Fast,
    /// `bzip2 -9`, for any file.
    Bzip2,
    /// Pan et al. 2010: block motion compensation with Rice-Golomb residues.
    Pan,
    /// Lakshmanan: linear prediction with run-length coding of missing gates.
    LpRlm,
    /// Song et al.: run lengths that do not expand lone values, row by row.
    Rle,
    /// The same run lengths, square block by square block.
    RleBlocks,
    /// Zhang et al.: LZW followed by Huffman coding, for any file.
    LzwHuffman,
    /// No compression. `Best` and `Fast` choose it for a file that is compressed already.
    Stored,
}

impl Method {
    /// Every method.
    pub const ALL: &[Self] = &[
        Self::Best,
        Self::Fast,
        Self::Bzip2,
        Self::Pan,
        Self::LpRlm,
        Self::Rle,
        Self::RleBlocks,
        Self::LzwHuffman,
        Self::Stored,
    ];

    /// The name on the command line and in settings.
    pub fn name(self) -> &'static str {
        match self {
            Self::Best => "best",
            Self::Fast => "fast",
            Self::Bzip2 => "bzip2",
            Self::Pan => "pan",
            Self::LpRlm => "lp-rlm",
            Self::Rle => "rle",
            Self::RleBlocks => "rle-blocks",
            Self::LzwHuffman => "lzw-huffman",
            Self::Stored => "stored",
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Method {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Self::ALL
            .iter()
            .copied()
            .find(|method| method.name() == text)
            .ok_or_else(|| {
                let names: Vec<_> = Self::ALL.iter().map(|method| method.name()).collect();
                format!(
                    "{text:?} is not a method; choose one of {}",
                    names.join(", ")
                )
            })
    }
}

impl TryFrom<String> for Method {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Method> for String {
    fn from(method: Method) -> Self {
        method.name().to_owned()
    }
}
