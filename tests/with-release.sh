#!/bin/sh
# Builds each release from git history and runs it against this checkout: an old ship with a new
# shore, a new ship with an old shore, and an upgrade of both in the middle of a transfer.
# With --record, release 1.0.0 records the fixtures that tests/fixtures lacks instead.
# Usage: tests/with-release.sh [--record] [COMMIT]
set -eu
cd "$(dirname "$0")/.."

release_1_0=d965d37
release_1_1=4033f6c

# Builds a commit's program, unless that has been done, and points the tests at it.
build() {
    commit=$(git rev-parse --verify "$1^{commit}")
    folder=$PWD/target/releases/$commit
    if [ ! -x "$folder/uflink" ]; then
        mkdir -p "$folder/source"
        git archive "$commit" | tar -x -C "$folder/source"
        cargo build --release --locked --manifest-path "$folder/source/Cargo.toml" \
            --target-dir "$folder/source/target"
        cp "$folder/source/target/release/uflink" "$folder/uflink"
        rm -r "$folder/source"
    fi
    export UFLINK_RELEASE="$folder/uflink"
}

if [ "${1:-}" = --record ]; then
    build "${2:-$release_1_0}"
    exec cargo test --test frozen -- --ignored record::
fi

[ $# -gt 0 ] || set -- $release_1_0 $release_1_1
for release; do
    build "$release"
    if git merge-base --is-ancestor $release_1_1 "$release"; then
        own_tests=release_1_1::
    else
        own_tests=release_1_0::
    fi
    cargo test --test releases -- --ignored every_release:: $own_tests
done
