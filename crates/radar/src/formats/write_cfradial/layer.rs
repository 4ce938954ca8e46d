//! A layer's dimensions and global attributes.

use super::coordinates::{self, Dimensions};
use super::fields;
use super::netcdf3::Dataset;
use crate::formats::layer_metadata::LayerKind;
use crate::scan::{FieldInfo, Scan};

const STRING_LENGTH: usize = 32;

/// Every ray of `scan` must have the same fields, at the same ranges, and some ray a time.
/// `None` if it does not, or if the file would have more than `limit` bytes.
pub(crate) fn write_cfradial(scan: &Scan, layer: Option<LayerKind>, limit: u64) -> Option<Vec<u8>> {
    let mut dataset = Dataset::default();
    let gates = scan.gates().map(|gates| gates.words.len()).max()?;
    let dimensions = Dimensions {
        time: dataset.dimension("time", scan.rays().count()),
        range: dataset.dimension("range", gates),
        sweep: dataset.dimension("sweep", scan.sweeps.len()),
        string_length: dataset.dimension("string_length", STRING_LENGTH),
    };
    describe(&mut dataset, scan, layer);
    coordinates::add(&mut dataset, dimensions, scan)?;
    fields::add(&mut dataset, dimensions, scan);
    dataset.to_bytes(limit)
}

fn describe(dataset: &mut Dataset, scan: &Scan, layer: Option<LayerKind>) {
    let name = layer.map_or("unknown".to_owned(), |layer| layer.to_string());
    let mut comment =
        "These are NOT the original values. Each lies within its field's error_bound \
                       of the original, and gates below a threshold are removed."
            .to_owned();
    if layer == Some(LayerKind::Glance) {
        comment += " Neighbouring gates may be merged, and the strongest then stands for all.";
    }
    let is_described = scan.fields.iter().all(|field| field.error_bound.is_some());
    let list = |number: fn(&FieldInfo) -> Option<f64>| {
        if is_described {
            listed(&scan.fields, number)
        } else {
            "unknown".to_owned()
        }
    };
    dataset
        .attributes
        .text(
            "Conventions",
            "CF/Radial instrument_parameters radar_parameters",
        )
        .text("version", "1.4")
        .text(
            "title",
            &format!("A volume of the radar {}, reduced for sending", scan.radar),
        )
        .text("institution", "")
        .text("references", "")
        .text("source", "uflink")
        .text("history", "")
        .text("comment", &comment)
        .text("instrument_name", &scan.radar)
        .text("site_name", &scan.site)
        .text("n_gates_vary", "false")
        .text("layer", &name)
        .text("error_bound", &list(|field| field.error_bound))
        .text("threshold", &list(|field| field.threshold));
}

/// As in `DBZ: 2.5 dBZ, VEL: 2.5 m/s`.
fn listed(fields: &[FieldInfo], number: fn(&FieldInfo) -> Option<f64>) -> String {
    let mut entries = Vec::new();
    for field in fields {
        if let Some(number) = number(field) {
            let units = if field.is_linear_reflectivity {
                "dBZ"
            } else {
                &field.units
            };
            entries.push(
                format!("{}: {number} {units}", field.own_name)
                    .trim_end()
                    .to_owned(),
            );
        }
    }
    if entries.is_empty() {
        "none".to_owned()
    } else {
        entries.join(", ")
    }
}
