//! Field names, and the kinds that choose the model's starting weights.

/// The two-letter name of a field, such as `DZ`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FieldName(pub [u8; 2]);

/// Each number is the place of that kind's set in a file of weights.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FieldKind {
    Reflectivity = 0,
    Velocity = 1,
    Width = 2,
    Other = 3,
}

impl FieldName {
    /// A name added here would make every stored frame with that field undecodable.
    pub fn kind(self) -> FieldKind {
        match &self.0 {
            b"DZ" | b"CZ" | b"ZH" | b"DB" | b"ZT" => FieldKind::Reflectivity,
            b"VE" | b"VR" | b"VD" | b"VF" | b"VT" | b"VP" => FieldKind::Velocity,
            b"SW" => FieldKind::Width,
            _ => FieldKind::Other,
        }
    }
}
