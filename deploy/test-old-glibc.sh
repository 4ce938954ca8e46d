#!/bin/sh
# Runs the tests of the commands and daemons on the packages' program, with RHEL 8's C library.
# Another C compiler builds that program's zlib, so it must prove itself on the frozen frames too.
# Needs patchelf, and what build-program.sh and fetch-old-glibc.sh need.
set -eu
umask 022
cd "$(dirname "$0")/.."
program=$(deploy/build-program.sh)
glibc=$(deploy/fetch-old-glibc.sh)

# Some tests run it as another user, who may be unable to reach this checkout.
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
chmod 755 "$work"
cp -a "$glibc" "$work/glibc"
# Unlike a run path, an rpath also serves the libraries that glibc opens to look up names.
patchelf --set-interpreter "$work/glibc/ld-2.28.so" --force-rpath --set-rpath "$work/glibc" \
    --output "$work/uflink" "$program"

UFLINK_PROGRAM=$work/uflink cargo test --test codec --test daemons --test frozen -- \
    --include-ignored --skip record
