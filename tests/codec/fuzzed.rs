//! The fuzz targets, on their seeds and on every input that once failed.

use std::path::Path;

use uflink::unstable::fuzz::{TARGETS, seeds};

use crate::common::entries;

/// The targets make their own assertions, and any panic fails.
#[test]
fn no_kept_input_fails() {
    for (name, target) in TARGETS {
        let kept = entries(
            &Path::new(env!("CARGO_MANIFEST_DIR"))
                .join("tests/fixtures/fuzz")
                .join(name),
        );
        kept.iter()
            .map(|path| std::fs::read(path).unwrap())
            .chain(seeds(name))
            .for_each(|input| target(&input));
    }
}
