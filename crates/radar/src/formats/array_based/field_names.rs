//! Giving a file's fields the two-letter names that UF, the profiles and the model go by.

use super::inventory::{Inventory, Quantity};
use crate::scan::{FieldKind, FieldName};

/// Each name goes to the first of its quantities that a file has. Case does not matter.
const USUAL: [(&[u8; 2], &[&str]); 17] = [
    (
        b"DZ",
        &[
            "DBZH",
            "DBZ",
            "DZ",
            "REF",
            "DBZHC",
            "reflectivity",
            "ZH",
            "reflectivity_horizontal",
        ],
    ),
    (
        b"CZ",
        &[
            "DBZH_CLEAN",
            "DBZC",
            "CZ",
            "DBZHCC",
            "corrected_reflectivity",
        ],
    ),
    (
        b"ZT",
        &[
            "TH",
            "DBTH",
            "DBT",
            "ZT",
            "DBZ_TOT",
            "total_power",
            "reflectivity_hh_clut",
        ],
    ),
    (b"ZV", &["DBZV", "DBZVC", "reflectivity_vv"]),
    (
        b"VR",
        &[
            "VRADH",
            "VRAD",
            "VEL",
            "VR",
            "VE",
            "velocity",
            "mean_doppler_velocity",
        ],
    ),
    (b"VD", &["VRADDH", "VELC", "VD", "corrected_velocity"]),
    (
        b"SW",
        &[
            "WRADH",
            "WRAD",
            "WIDTH",
            "SW",
            "spectrum_width",
            "spectral_width",
        ],
    ),
    (b"DR", &["ZDR", "DR", "ZDRC", "differential_reflectivity"]),
    (
        b"PH",
        &[
            "PHIDP",
            "PHI",
            "PH",
            "UPHIDP",
            "differential_phase",
            "uncorrected_differential_phase",
        ],
    ),
    (b"KD", &["KDP", "KD", "specific_differential_phase"]),
    (
        b"RH",
        &[
            "RHOHV",
            "RHO",
            "RH",
            "cross_correlation_ratio",
            "uncorrected_cross_correlation_ratio",
        ],
    ),
    (
        b"SQ",
        &["SQIH", "SQI", "SQ", "NCP", "normalized_coherent_power"],
    ),
    (
        b"SN",
        &["SNRH", "SNR", "SN", "SNRHC", "signal_to_noise_ratio"],
    ),
    (b"LD", &["LDR", "LDRH", "LD", "linear_depolarization_ratio"]),
    (b"DM", &["DBM", "DM", "DBMHC"]),
    (
        b"HC",
        &[
            "CLASS",
            "HCLASS",
            "HC",
            "HID",
            "PID",
            "radar_echo_classification",
        ],
    ),
    (b"QC", &["QCFLAGS", "QC"]),
];

impl Inventory {
    /// One for each quantity, all different. Files with the same fields get the same names.
    pub(crate) fn field_names(&self) -> Vec<FieldName> {
        names_for(&self.quantities)
    }
}

/// Whether these are the two letters that such a quantity always gets.
pub(super) fn is_usual_name(name: FieldName, quantity: &Quantity) -> bool {
    let is_spelt = |spelling: &&str| quantity.name.eq_ignore_ascii_case(spelling);
    USUAL
        .iter()
        .any(|(usual, spellings)| **usual == name.0 && spellings.iter().any(is_spelt))
}

fn names_for(quantities: &[Quantity]) -> Vec<FieldName> {
    let mut names = vec![None; quantities.len()];
    for (&name, spellings) in USUAL {
        let place_of = |spelling: &&str| {
            let mut each = quantities.iter();
            each.position(|it| it.name.eq_ignore_ascii_case(spelling) && !it.is_simulated)
        };
        if let Some(place) = spellings.iter().find_map(place_of) {
            names[place] = Some(FieldName(name));
        }
    }
    for (place, quantity) in quantities.iter().enumerate() {
        if names[place].is_none() {
            let mut candidates = of_kind(kind_of(quantity)).chain(made_up(&quantity.name));
            names[place] = candidates.find(|&name| !names.contains(&Some(name)));
        }
    }
    // There are more names to make up than an inventory has quantities.
    names.into_iter().flatten().collect()
}

/// A second spelling of a usual name has that name's kind.
fn kind_of(quantity: &Quantity) -> FieldKind {
    if quantity.is_simulated {
        return FieldKind::Other;
    }
    let is_spelt = |spelling: &&str| quantity.name.eq_ignore_ascii_case(spelling);
    match USUAL.iter().find(|(_, all)| all.iter().any(is_spelt)) {
        Some(&(&name, _)) => FieldName(name).kind(),
        None if quantity.is_linear_reflectivity => FieldKind::Reflectivity,
        None => quantity.kind,
    }
}

fn of_kind(kind: FieldKind) -> impl Iterator<Item = FieldName> {
    let names: &[&[u8; 2]] = match kind {
        FieldKind::Reflectivity => &[b"DZ", b"CZ", b"DB", b"ZH"],
        FieldKind::Velocity => &[b"VR", b"VE", b"VF", b"VT", b"VP"],
        FieldKind::Width => &[b"SW"],
        FieldKind::Category => &[b"FL", b"ID", b"FH", b"HD"],
        FieldKind::Other => &[],
    };
    names.iter().map(|&&name| FieldName(name))
}

/// Names that claim no meaning: its first letter with a digit, and then others.
fn made_up(quantity: &str) -> impl Iterator<Item = FieldName> {
    let first = quantity.bytes().find(u8::is_ascii_alphabetic);
    // Readers take any name that starts with V for a velocity, and M marks nothing.
    let first = match first.map(|letter| letter.to_ascii_uppercase()) {
        Some(b'V') | None => b'M',
        Some(letter) => letter,
    };
    let letters = [first].into_iter().chain(b'A'..=b'U');
    letters.flat_map(|letter| (b'1'..=b'9').map(move |digit| FieldName([letter, digit])))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::array_based::inventory::MOST_QUANTITIES;

    fn named(quantities: &[(&str, FieldKind)]) -> Vec<String> {
        let quantity = |&(name, kind): &(&str, FieldKind)| Quantity {
            kind,
            ..Quantity::named(name)
        };
        let quantities: Vec<_> = quantities.iter().map(quantity).collect();
        names_for(&quantities)
            .iter()
            .map(FieldName::to_string)
            .collect()
    }

    #[test]
    fn the_usual_spelling_gets_the_usual_name_wherever_it_stands() {
        let names = named(&[
            ("REF", FieldKind::Other),
            ("dbz", FieldKind::Other),
            ("doppler", FieldKind::Velocity),
            ("rain", FieldKind::Other),
            ("rate", FieldKind::Other),
        ]);
        assert_eq!(names, ["CZ", "DZ", "VR", "R1", "R2"]);
    }

    #[test]
    fn every_field_gets_a_name_of_its_own() {
        let mut names = named(&[("?", FieldKind::Reflectivity); MOST_QUANTITIES]);
        names.sort();
        names.dedup();
        assert_eq!(names.len(), MOST_QUANTITIES);
    }
}
