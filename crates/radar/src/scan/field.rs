//! Field names and what they measure.

use std::fmt;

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

/// What a file says of one of its fields. A text that is not known is empty.
#[derive(Clone, Debug, PartialEq)]
pub struct FieldInfo {
    pub name: FieldName,
    /// What the file calls it. In UF that is its two letters.
    pub own_name: String,
    pub units: String,
    /// By the CF conventions.
    pub standard_name: String,
    /// Whether uflink picked its two letters from those that were free.
    pub is_name_invented: bool,
    /// Whether its file has it in mm⁶/m³. A scan has it in dBZ.
    pub is_linear_reflectivity: bool,
    /// In a reduced scan: how far a value can be from the original.
    pub error_bound: Option<f64>,
    /// In a reduced scan: the value below which its gates were removed.
    pub threshold: Option<f64>,
}

impl FieldInfo {
    /// With the units and the standard name that these two letters usually have.
    pub(crate) fn usual(name: FieldName, own_name: String) -> Self {
        let (units, standard_name) = match (&name.0, name.kind()) {
            (b"CZ", _) => ("dBZ", "corrected_equivalent_reflectivity_factor"),
            (b"ZV", _) | (_, FieldKind::Reflectivity) => ("dBZ", "equivalent_reflectivity_factor"),
            (b"VD", _) => (
                "m/s",
                "corrected_radial_velocity_of_scatterers_away_from_instrument",
            ),
            (_, FieldKind::Velocity) => {
                ("m/s", "radial_velocity_of_scatterers_away_from_instrument")
            }
            (_, FieldKind::Width) => ("m/s", "doppler_spectrum_width"),
            (b"DR" | b"ZD", _) => ("dB", "log_differential_reflectivity_hv"),
            (b"PH", _) => ("degrees", "differential_phase_hv"),
            (b"KD", _) => ("degrees/km", "specific_differential_phase_hv"),
            (b"RH", _) => ("1", "cross_correlation_ratio_hv"),
            (b"SQ", _) => ("1", "normalized_coherent_power"),
            (b"SN", _) => ("dB", "signal_to_noise_ratio"),
            (b"LD", _) => ("dB", "log_linear_depolarization_ratio_hv"),
            (b"DM", _) => ("dBm", "log_power"),
            _ => ("", ""),
        };
        Self {
            name,
            own_name,
            units: units.to_owned(),
            standard_name: standard_name.to_owned(),
            is_name_invented: false,
            is_linear_reflectivity: false,
            error_bound: None,
            threshold: None,
        }
    }

    /// Whether a low value means a weak echo.
    pub(crate) fn measures_echo(&self) -> bool {
        self.name.in_capitals().kind() == FieldKind::Reflectivity
            || matches!(&self.name.0, b"SN" | b"DM")
            || self.is_linear_reflectivity
            || self.units.eq_ignore_ascii_case("dBZ")
    }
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

    /// Velocity fields. Those that were measured come before those that were corrected.
    pub(super) const VELOCITY: [Self; 6] = [
        Self(*b"VR"),
        Self(*b"VE"),
        Self(*b"VD"),
        Self(*b"VF"),
        Self(*b"VT"),
        Self(*b"VP"),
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
            _ if Self::VELOCITY.contains(&self) => FieldKind::Velocity,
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
