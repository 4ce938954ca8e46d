#!/bin/sh
# Installs or upgrades uflink from an unpacked tarball.
# Settings, keys and the spool are not touched.
set -eu
cd "$(dirname "$0")"
if [ "$(id -u)" -ne 0 ] || [ ! -d usr ]; then
    echo "error: run this as root, from the unpacked tarball" >&2
    exit 1
fi
find usr -type f | while read -r file; do
    install -D -m "$(stat -c %a "$file")" "$file" "/$file"
done
./postinst configure
