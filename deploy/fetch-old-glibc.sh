#!/bin/sh
# Fetches RHEL 8's C library for x86-64, as conda-forge repacks it, and prints its folder.
set -eu
cd "$(dirname "$0")/.."
prefix=$PWD/target/old-glibc
libraries=$prefix/x86_64-conda-linux-gnu/sysroot/lib64

if [ ! -e "$libraries/ld-2.28.so" ]; then
    if ! type micromamba >/dev/null 2>&1; then
        echo "error: the old C library is fetched by micromamba; install that first" >&2
        exit 1
    fi
    micromamba create --quiet --yes --prefix "$prefix" --channel conda-forge \
        sysroot_linux-64=2.28 >&2
fi
echo "$libraries"
