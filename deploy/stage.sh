#!/bin/sh
# Builds uflink and lays out everything that a package installs below the folder given.
set -eu
root=$(realpath -m "$1")
cd "$(dirname "$0")/.."
program=$(deploy/build-program.sh)
doc=$root/usr/share/doc/uflink

install -D "$program" "$root/usr/bin/uflink"
install -D -m 644 -t "$root/usr/lib/systemd/system" systemd/*.service systemd/*.socket
install -D -m 644 systemd/uflink.sysusers "$root/usr/lib/sysusers.d/uflink.conf"
install -D -m 644 systemd/uflink.tmpfiles "$root/usr/lib/tmpfiles.d/uflink.conf"
install -D -m 644 -t "$doc" README.md CHANGELOG.md CONTRIBUTING.md
install -D -m 644 LICENSE "$doc/copyright"
find docs -type f -exec install -D -m 644 {} "$doc/{}" \;
install -D -m 644 -t "$doc/examples" config/*
# Two things have other names in a package than in the repository, so the links to them change.
find "$doc" -name '*.md' -exec sed -i 's|(../../config/|(../../examples/|g; s|(LICENSE)|(copyright)|' {} +

generated=$(mktemp -d)
trap 'rm -rf "$generated"' EXIT
"$program" manual "$generated"
gzip -9n "$generated"/*.1
install -D -m 644 -t "$root/usr/share/man/man1" "$generated"/*.1.gz
install -D -m 644 "$generated/uflink.bash" "$root/usr/share/bash-completion/completions/uflink"
install -D -m 644 -t "$root/usr/share/zsh/vendor-completions" "$generated/_uflink"
install -D -m 644 -t "$root/usr/share/fish/vendor_completions.d" "$generated/uflink.fish"
