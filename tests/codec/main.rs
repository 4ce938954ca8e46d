//! The library and the file commands, on synthetic volumes.

#[path = "../common/mod.rs"]
mod common;

mod alerts;
mod archives;
mod cfradial_layers;
mod commands;
mod formats;
mod fuzzed;
mod layers;
mod methods;
mod model;
mod record_lengths;
mod reduction;
mod research;
mod rolling;
mod settings;
mod specifications;

/// A folder with `a.uf` and its successor `b.uf`.
fn folder_with_volumes() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (step, name) in [(0, "a.uf"), (1, "b.uf")] {
        std::fs::write(folder.path().join(name), common::volume(step)).unwrap();
    }
    folder
}
