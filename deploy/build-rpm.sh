#!/bin/sh
# Builds dist/uflink-VERSION-1.ARCH.rpm, for RHEL 8 and later and their rebuilds. Needs rpmbuild.
set -eu
umask 022
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
deploy/stage.sh "$work/tree"

version=$("$work/tree/usr/bin/uflink" --version | cut -d ' ' -f 2)
mkdir -p dist
rpmbuild --quiet -bb deploy/uflink.spec \
    --define "_topdir $work" --define "tree $work/tree" --define "uflink_version $version" \
    --define "_rpmdir $PWD/dist" --define "_rpmfilename %%{NAME}-%%{VERSION}-1.%%{ARCH}.rpm"
echo "dist/uflink-$version-1.$(uname -m).rpm"
