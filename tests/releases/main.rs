//! This build against an earlier release. `tests/with-release.sh` builds that and runs these.

#[path = "../common/mod.rs"]
mod common;

mod every_release;
mod release_1_0;
mod release_1_1;
