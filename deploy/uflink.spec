# build-rpm.sh stages the files and gives the version. Nothing is compiled here.

# The files are stripped and compressed already.
%global __os_install_post %{nil}
%global debug_package %{nil}
%global _build_id_links none
# Any rpm can unpack this.
%global _binary_payload w9.gzdio

Name: uflink
Version: %{uflink_version}
Release: 1
Summary: Weather-radar volumes from ship to shore
License: MIT
Requires: systemd >= 239
Requires(post): systemd >= 239

%description
Two daemons that carry weather-radar volumes over a slow and unreliable
satellite link, losslessly and in few bytes.

%install
cp -a %{tree}/. %{buildroot}
# zsh looks elsewhere on these systems.
mv %{buildroot}/usr/share/zsh/vendor-completions %{buildroot}/usr/share/zsh/site-functions

%files
/usr/bin/uflink
/usr/lib/systemd/system/*.service
/usr/lib/systemd/system/*.socket
/usr/lib/sysusers.d/uflink.conf
/usr/lib/tmpfiles.d/uflink.conf
/usr/share/bash-completion/completions/uflink
/usr/share/fish/vendor_completions.d/uflink.fish
/usr/share/zsh/site-functions/_uflink
/usr/share/man/man1/*
/usr/share/doc/uflink

%post
systemd-sysusers uflink.conf
systemd-tmpfiles --create uflink.conf
if [ -d /run/systemd/system ]; then
    systemctl daemon-reload
    systemctl try-restart uflink-send.service uflink-receive.service || true
fi

# The argument is how many versions remain, so an upgrade leaves the daemons running.
%preun
if [ "$1" -eq 0 ] && [ -d /run/systemd/system ]; then
    systemctl disable --now uflink-send.service uflink-receive.service uflink-receive.socket || true
fi

%postun
if [ -d /run/systemd/system ]; then
    systemctl daemon-reload || true
fi
