#!/bin/sh
# Builds a release from git history and runs it against this checkout: an old ship with a new
# shore, a new ship with an old shore, and an upgrade of both in the middle of a transfer.
# With --record, the release records the fixtures that tests/fixtures lacks instead.
# Usage: tests/with-release.sh [--record] [COMMIT]
set -eu
cd "$(dirname "$0")/.."

first_release=d965d37
suite=releases
only=
if [ "${1:-}" = --record ]; then
    suite=frozen
    only=record::
    shift
fi
commit=$(git rev-parse --verify "${1:-$first_release}^{commit}")
folder=$PWD/target/releases/$commit

if [ ! -x "$folder/uflink" ]; then
    mkdir -p "$folder/source"
    git archive "$commit" | tar -x -C "$folder/source"
    cargo build --release --locked --manifest-path "$folder/source/Cargo.toml" \
        --target-dir "$folder/source/target"
    cp "$folder/source/target/release/uflink" "$folder/uflink"
    rm -r "$folder/source"
fi
UFLINK_RELEASE=$folder/uflink cargo test --test "$suite" -- --ignored $only
