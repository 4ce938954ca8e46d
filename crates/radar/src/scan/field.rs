//! Field names and what they measure.

use std::fmt;
use std::str::FromStr;

/// The two-letter name of a field, such as `DZ`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FieldName(pub [u8; 2]);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FieldKind {
    Reflectivity,
    Velocity,
    Width,
    /// Flags and classes: numbers that name something and must not be rounded.
    Category,
    Other,
}

impl FieldName {
    /// Reflectivity fields, the most suitable for pictures and thresholds first.
    pub(super) const REFLECTIVITY: [Self; 5] = [
        Self(*b"DZ"),
        Self(*b"CZ"),
        Self(*b"ZH"),
        Self(*b"DB"),
        Self(*b"ZT"),
    ];

    /// Its place in [`Self::REFLECTIVITY`].
    pub(crate) fn preference(self) -> Option<usize> {
        Self::REFLECTIVITY.iter().position(|&name| name == self)
    }

    pub(crate) fn in_capitals(self) -> Self {
        Self(self.0.map(|letter| letter.to_ascii_uppercase()))
    }

    pub fn kind(self) -> FieldKind {
        match &self.0 {
            _ if Self::REFLECTIVITY.contains(&self) => FieldKind::Reflectivity,
            b"VE" | b"VR" | b"VD" | b"VF" | b"VT" | b"VP" => FieldKind::Velocity,
            b"SW" => FieldKind::Width,
            b"VV" | b"FH" | b"HC" | b"HD" | b"ID" | b"FL" | b"QC" => FieldKind::Category,
            _ => FieldKind::Other,
        }
    }
}

impl fmt::Display for FieldName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0.escape_ascii().to_string())
    }
}

impl FromStr for FieldName {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match *text.as_bytes() {
            [first, second] if text.is_ascii() => Ok(Self([first, second])),
            _ => Err(format!(
                "{text:?} is not a UF field name; write two letters, like \"DZ\""
            )),
        }
    }
}
