#!/bin/sh
# Builds dist/uflink-VERSION-ARCH.tar.gz, for other distributions with systemd.
# Unpack it and run its install.sh.
set -eu
umask 022
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
deploy/stage.sh "$work/tree"

name=uflink-$("$work/tree/usr/bin/uflink" --version | cut -d ' ' -f 2)-$(uname -m)
install -t "$work/tree" deploy/install.sh deploy/debian/postinst
mv "$work/tree" "$work/$name"
mkdir -p dist
tar --owner 0 --group 0 -C "$work" -czf "dist/$name.tar.gz" "$name"
echo "dist/$name.tar.gz"
