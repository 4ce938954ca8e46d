//! Runs the target that `UFLINK_FUZZ` names, after writing its seeds into `UFLINK_FUZZ_SEEDS`.

#![no_main]

use std::path::PathBuf;
use std::sync::LazyLock;

use uflink::unstable::fuzz::{TARGETS, Target, seeds};

static TARGET: LazyLock<Target> = LazyLock::new(|| {
    let wanted = std::env::var("UFLINK_FUZZ").unwrap_or_default();
    TARGETS
        .into_iter()
        .find(|(name, _)| *name == wanted)
        .expect("UFLINK_FUZZ names a target")
});

libfuzzer_sys::fuzz_target!(
    init: if let Some(folder) = std::env::var_os("UFLINK_FUZZ_SEEDS").map(PathBuf::from) {
        for (number, seed) in seeds(TARGET.0).into_iter().enumerate() {
            std::fs::write(folder.join(format!("seed-{number}")), seed).expect("a writable folder");
        }
    },
    |bytes: &[u8]| TARGET.1(bytes)
);
