#!/bin/sh
# Builds a program that runs on old hosts, whatever this one has, and prints its path.
# Needs cargo-zigbuild, by pip install cargo-zigbuild, and the python3 that has it first in PATH.
set -eu
cd "$(dirname "$0")/.."
# That of RHEL 8 and Debian 10.
oldest_glibc=2.28

if ! type cargo-zigbuild >/dev/null 2>&1; then
    echo "error: packages are linked by cargo-zigbuild; run: pip install cargo-zigbuild" >&2
    exit 1
fi
target=$(uname -m)-unknown-linux-gnu
cargo zigbuild --release --locked --target "$target.$oldest_glibc"
program=$(realpath "${CARGO_TARGET_DIR:-target}/$target/release/uflink")

needed=$(grep -aoE 'GLIBC_2\.[0-9]+' "$program" | cut -d _ -f 2 | sort -V | tail -n 1)
if [ "$(printf '%s\n' "$needed" "$oldest_glibc" | sort -V | tail -n 1)" != "$oldest_glibc" ]; then
    echo "error: the program needs glibc $needed; upgrade cargo-zigbuild" >&2
    exit 1
fi
echo "$program"
