//! Each field's variable, and beside it the one that says why a gate has no value.

use super::coordinates::Dimensions;
use super::netcdf3::{Attributes, Dataset, Type};
use crate::scan::{FieldInfo, Gates, MISSING, Scan};

const LINEAR_FILL: f64 = -9999.0;
/// The longest name that netCDF takes, less room for the endings that are added here.
const LONGEST_NAME: usize = 128;

/// The values of a status variable, in the order of [`STATUS_MEANINGS`].
const HAS_VALUE: u8 = 0;
const NO_ECHO: u8 = 1;
const NOT_MEASURED: u8 = 2;
const STATUS_MEANINGS: &str = "has_value no_echo not_measured";

pub(super) fn add<'a>(dataset: &mut Dataset<'a>, dimensions: Dimensions, scan: &'a Scan) {
    let table = [dimensions.time, dimensions.range];
    let width = dataset.length_of(dimensions.range);
    let mut statuses = Vec::new();
    for field in &scan.fields {
        let rays = move || scan.rays().filter_map(|ray| ray.field(field.name));
        let Some(first) = rays().next() else {
            continue;
        };
        let name = free_name(dataset, &field.own_name, &[]);
        let mut status_name = None;
        if field.threshold.is_some() || rays().any(|gates| !gates.no_echo.is_clear()) {
            // A later field may have this very name, and has the better right to it.
            status_name = Some(free_name(dataset, &format!("{name}_status"), &scan.fields));
        }

        let attributes = if field.is_linear_reflectivity {
            let write = move |out: &mut _| rays().for_each(|gates| put_linear(out, gates, width));
            dataset.variable(&name, Type::Float, &table, write).numbers(
                "_FillValue",
                Type::Float,
                &[LINEAR_FILL],
            )
        } else {
            let write = move |out: &mut _| rays().for_each(|gates| put_words(out, gates, width));
            dataset
                .variable(&name, Type::Short, &table, write)
                .numbers("_FillValue", Type::Short, &[MISSING.into()])
                .numbers(
                    "scale_factor",
                    Type::Double,
                    &[1.0 / f64::from(first.scale)],
                )
                .numbers("add_offset", Type::Double, &[0.0])
        };
        describe(attributes, field, status_name.as_deref());
        statuses.extend(status_name.map(|status_name| (status_name, name, rays)));
    }

    for (status_name, name, rays) in statuses {
        let status_name = free_name(dataset, &status_name, &[]);
        let write = move |out: &mut _| rays().for_each(|gates| put_statuses(out, gates, width));
        dataset
            .variable(&status_name, Type::Byte, &table, write)
            .text(
                "long_name",
                &format!("Whether {name} has a value, and if not, why"),
            )
            .text("standard_name", "status_flag")
            .text("units", "1")
            .numbers(
                "flag_values",
                Type::Byte,
                &[HAS_VALUE, NO_ECHO, NOT_MEASURED].map(f64::from),
            )
            .text("flag_meanings", STATUS_MEANINGS)
            .text("coordinates", "time range");
    }
}

fn describe(attributes: &mut Attributes, field: &FieldInfo, status_name: Option<&str>) {
    attributes
        .text("long_name", &field.own_name)
        .text("units", &field.units);
    if !field.standard_name.is_empty() {
        attributes.text("standard_name", &field.standard_name);
    }
    attributes.text("coordinates", "time range");
    if let Some(name) = status_name {
        attributes.text("ancillary_variables", name);
    }
    for (name, number) in [
        ("error_bound", field.error_bound),
        ("threshold", field.threshold),
    ] {
        if let Some(number) = number {
            attributes.numbers(name, Type::Double, &[number]);
        }
    }
    if field.is_linear_reflectivity {
        attributes.text("comment", "error_bound is in dB, and threshold in dBZ");
    }
}

/// A name that netCDF takes, and that neither the dataset nor one of `reserved` has.
fn free_name(dataset: &Dataset, wanted: &str, reserved: &[FieldInfo]) -> String {
    let mut name = String::new();
    for letter in wanted.chars().take(LONGEST_NAME) {
        let is_allowed = letter.is_ascii_alphanumeric() || "_.+-@".contains(letter);
        name.push(if is_allowed { letter } else { '_' });
    }
    if !name.starts_with(|letter: char| letter.is_ascii_alphanumeric()) {
        name.insert_str(0, "field");
    }
    while dataset.has(&name) || reserved.iter().any(|field| field.own_name == name) {
        name.push('_');
    }
    name
}

/// A ray that is shorter than `width` is filled up, as in the next two.
fn put_words(out: &mut Vec<u8>, gates: &Gates, width: usize) {
    for gate in 0..width {
        out.extend(gates.words.get(gate).unwrap_or(&MISSING).to_be_bytes());
    }
}

fn put_linear(out: &mut Vec<u8>, gates: &Gates, width: usize) {
    for gate in 0..width {
        let dbz = gates.words.get(gate).and_then(|&word| gates.value(word));
        Type::Float.put(out, dbz.map_or(LINEAR_FILL, |dbz| 10f64.powf(dbz / 10.0)));
    }
}

fn put_statuses(out: &mut Vec<u8>, gates: &Gates, width: usize) {
    for gate in 0..width {
        out.push(match gates.words.get(gate) {
            Some(&word) if !gates.is_missing(word) => HAS_VALUE,
            _ if gates.no_echo.contains(gate) => NO_ECHO,
            _ => NOT_MEASURED,
        });
    }
}
