//! Why a shore turns a file away.

use serde::{Deserialize, Serialize};

const BAD_NAME: &str = "its name is refused: ";
const NO_MEMORY: &str = "it is short of memory: ";

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[serde(from = "WireRefusal", into = "WireRefusal")]
pub enum Refusal {
    #[error("the shore lacks the reference, or its copy is damaged")]
    NoReference,
    #[error("the shore's copy of the frame was damaged")]
    Garbled,
    #[error("the shore could not decode the frame: {0:?}")]
    Undecodable(String),
    #[error("the file is larger than the shore's max-file-size; raise that")]
    TooLarge,
    #[error("the shore could not store the file: {0:?}")]
    Storage(String),
    /// The inbox takes other files, and not one of this name.
    #[error("the shore's inbox refuses its name: {0:?}")]
    BadName(String),
    /// A frame with no bases, or by a simpler method, may fit.
    #[error("the shore is short of memory: {0:?}")]
    NoMemory(String),
}

/// The released protocols have no refusal for a name or for memory. Each travels as an undecodable
/// frame, since a ship of 1.0.0 or 1.1.0 then tries simpler methods, and at last sets this one file
/// aside and goes on with the others.
#[derive(Serialize, Deserialize)]
enum WireRefusal {
    NoReference,
    Garbled,
    Undecodable(String),
    TooLarge,
    Storage(String),
}

impl From<Refusal> for WireRefusal {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::NoReference => Self::NoReference,
            Refusal::Garbled => Self::Garbled,
            Refusal::Undecodable(cause) => Self::Undecodable(cause),
            Refusal::TooLarge => Self::TooLarge,
            Refusal::Storage(cause) => Self::Storage(cause),
            Refusal::BadName(cause) => Self::Undecodable(format!("{BAD_NAME}{cause}")),
            Refusal::NoMemory(cause) => Self::Undecodable(format!("{NO_MEMORY}{cause}")),
        }
    }
}

impl From<WireRefusal> for Refusal {
    fn from(refusal: WireRefusal) -> Self {
        match refusal {
            WireRefusal::NoReference => Self::NoReference,
            WireRefusal::Garbled => Self::Garbled,
            WireRefusal::Undecodable(cause) => {
                if let Some(cause) = cause.strip_prefix(BAD_NAME) {
                    Self::BadName(cause.to_owned())
                } else if let Some(cause) = cause.strip_prefix(NO_MEMORY) {
                    Self::NoMemory(cause.to_owned())
                } else {
                    Self::Undecodable(cause)
                }
            }
            WireRefusal::TooLarge => Self::TooLarge,
            WireRefusal::Storage(cause) => Self::Storage(cause),
        }
    }
}
