//! The size of a raw grid, as a user writes it.

use std::fmt;
use std::num::NonZeroU16;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use uflink_frame::v1;

/// The size of a raw grid of 16-bit values, written `ROWSxCOLUMNS`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct GridShape {
    #[doc(hidden)]
    pub rows: u16,
    #[doc(hidden)]
    pub columns: u16,
}

impl GridShape {
    #[doc(hidden)]
    pub fn bytes(self) -> u64 {
        self.to_v1().bytes()
    }

    pub(super) fn to_v1(self) -> v1::Grid {
        v1::Grid {
            rows: self.rows,
            columns: self.columns,
        }
    }
}

impl FromStr for GridShape {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if let Some((rows, columns)) = text.split_once(['x', 'X', '×'])
            && let Ok(rows) = rows.trim().parse::<NonZeroU16>()
            && let Ok(columns) = columns.trim().parse::<NonZeroU16>()
        {
            return Ok(Self {
                rows: rows.get(),
                columns: columns.get(),
            });
        }
        Err(format!(
            "{text:?} is not a grid size; write it like \"720x1440\", each side from 1 to 65535"
        ))
    }
}

impl TryFrom<String> for GridShape {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<GridShape> for String {
    fn from(shape: GridShape) -> Self {
        shape.to_string()
    }
}

impl fmt::Display for GridShape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}x{}", self.rows, self.columns)
    }
}
