#!/bin/sh
# Builds dist/uflink_VERSION_ARCH.deb. It needs only the C library, so a ship installs it offline.
set -eu
umask 022
cd "$(dirname "$0")/.."
root=$(mktemp -d)
trap 'rm -rf "$root"' EXIT
chmod 755 "$root"
deploy/stage.sh "$root"

version=$("$root/usr/bin/uflink" --version | cut -d ' ' -f 2)
architecture=$(dpkg --print-architecture)
glibc=$(grep -aoE 'GLIBC_2\.[0-9]+' "$root/usr/bin/uflink" | cut -d _ -f 2 | sort -V | tail -n 1)
size=$(du -sk "$root" | cut -f 1)
install -D -t "$root/DEBIAN" deploy/debian/postinst deploy/debian/prerm deploy/debian/postrm
cat >"$root/DEBIAN/control" <<CONTROL
Package: uflink
Version: $version
Architecture: $architecture
Maintainer: The uflink maintainers
Installed-Size: $size
Depends: libc6 (>= $glibc), systemd (>= 239)
Section: science
Priority: optional
Description: weather-radar volumes from ship to shore
 Two daemons that carry weather-radar volumes over a slow and
 unreliable satellite link, losslessly and in few bytes.
CONTROL
mkdir -p dist
dpkg-deb --root-owner-group -Zxz --build "$root" "dist/uflink_${version}_$architecture.deb"
