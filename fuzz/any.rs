//! Runs the target that `UFLINK_FUZZ` names, after writing its seeds into `UFLINK_FUZZ_SEEDS`.

#![no_main]

use std::path::Path;
use std::sync::LazyLock;

use uflink::unstable::fuzz::{TARGETS, Target};

static TARGET: LazyLock<Target> = LazyLock::new(|| {
    let wanted = std::env::var("UFLINK_FUZZ").unwrap_or_default();
    let target = TARGETS.into_iter().find(|target| target.name == wanted);
    target.expect("UFLINK_FUZZ names a target")
});

fn write_seeds() {
    let Some(folder) = std::env::var_os("UFLINK_FUZZ_SEEDS") else {
        return;
    };
    for (number, seed) in (TARGET.seeds)().into_iter().enumerate() {
        let path = Path::new(&folder).join(format!("seed-{number}"));
        std::fs::write(path, seed).expect("a writable folder");
    }
}

libfuzzer_sys::fuzz_target!(init: write_seeds(), |bytes: &[u8]| {
    (TARGET.run)(bytes);
});
