//! The fuzz targets, on their seeds and on the inputs kept in `tests/fixtures/fuzz`.

use std::fs;

use uflink::unstable::fuzz::{Reach, TARGETS};

use crate::common::{entries, in_repository};

#[test]
fn every_seed_gets_past_its_targets_parser() {
    for target in TARGETS {
        let seeds = (target.seeds)();
        assert!(!seeds.is_empty(), "`{}` has no seed", target.name);

        for (number, seed) in seeds.iter().enumerate() {
            let reach = (target.run)(seed);
            assert_eq!(reach, Reach::Accepted, "seed {number} of `{}`", target.name);
        }
    }
}

/// The targets make their own assertions, and any panic fails.
#[test]
fn no_kept_input_fails() {
    for target in TARGETS {
        let kept = entries(&in_repository("tests/fixtures/fuzz").join(target.name));
        assert!(!kept.is_empty(), "`{}` has no input to replay", target.name);

        for path in kept {
            (target.run)(&fs::read(path).unwrap());
        }
    }
}
