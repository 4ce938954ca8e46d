#!/bin/sh
# Fuzzes each target under a memory cap. Needs cargo-fuzz.
# Usage: fuzz/run.sh [SECONDS [TARGET]...]
# Keep an input that fails in tests/fixtures/fuzz/TARGET/, where the tests replay it.
set -eu
cd "$(dirname "$0")/.."
seconds=${1:-300}
if [ $# -gt 1 ]; then shift; else set -- volume round-trip odim netcdf4 netcdf3 iris recipe frame layer-metadata messages alert; fi

# A second Cargo.toml with a binary in the repository would break `cargo install --git URL`.
cp fuzz/manifest.toml fuzz/Cargo.toml

for target in "$@"; do
    corpus=$PWD/fuzz/corpus/$target
    mkdir -p "$corpus"
    # Safe Rust needs no sanitizer, and runs several times as fast without one.
    UFLINK_FUZZ=$target UFLINK_FUZZ_SEEDS=$corpus cargo fuzz run --sanitizer none any "$corpus" -- \
        -max_total_time="$seconds" -timeout=20 -rss_limit_mb=512 -malloc_limit_mb=128 -print_final_stats=1
done
