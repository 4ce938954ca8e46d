//! Why a shore turns a file away.

use serde::{Deserialize, Serialize};

const BAD_NAME: &str = "its name is refused: ";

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
}

/// The released protocols have no refusal for a name. It travels as an undecodable frame, since
/// that makes a ship of 1.0.0 or 1.1.0 set this one file aside and go on with the others.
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
        }
    }
}

impl From<WireRefusal> for Refusal {
    fn from(refusal: WireRefusal) -> Self {
        match refusal {
            WireRefusal::NoReference => Self::NoReference,
            WireRefusal::Garbled => Self::Garbled,
            WireRefusal::Undecodable(cause) => match cause.strip_prefix(BAD_NAME) {
                Some(cause) => Self::BadName(cause.to_owned()),
                None => Self::Undecodable(cause),
            },
            WireRefusal::TooLarge => Self::TooLarge,
            WireRefusal::Storage(cause) => Self::Storage(cause),
        }
    }
}
