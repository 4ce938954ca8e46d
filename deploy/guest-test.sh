#!/bin/sh
# Runs inside the guest that test-systemd.sh boots.
set -eu
trap 'journalctl --no-pager -o cat -u uflink-send -u uflink-receive | tail -n 40' EXIT
inbox=/var/lib/uflink/shore/inbox/ship

await() {
    for _ in $(seq 300); do
        if "$@" >/dev/null 2>&1; then return 0; fi
        sleep 1
    done
    echo "FAILED waiting for: $*"
    return 1
}

deliver() {
    bunzip2 <"/test/$1.bz2" >"/srv/radar/$2"
    await cmp "/srv/radar/$2" "$inbox/$2"
    echo "ok: $2 arrived"
}

queued() {
    uflink status --config /etc/uflink/ship.toml | grep " $1 queued"
}

restarted() {
    [ "$(systemctl show -P NRestarts "$1")" -ge 1 ] && systemctl is-active "$1"
}

# The third column counts the module's users.
uses_bbr() {
    grep '^tcp_bbr [0-9]* [1-9]' /proc/modules
}

# The C library is the real one. systemd only loses what its version 239 lacks.
imitate_rhel_8() {
    settings='LoadCredential|ProtectClock|ProtectHostname|ProtectKernelLogs|ProtectProc'
    settings="$settings|RestrictSUIDSGID"
    calls='clone3 close_range epoll_pwait2 faccessat2 futex_waitv io_pgetevents io_uring_enter'
    calls="$calls io_uring_register io_uring_setup openat2 pidfd_open pidfd_send_signal"
    calls="$calls process_madvise rseq"
    sed -i -E "/^($settings)=/d; s/^SystemCallFilter=~/&$calls /" \
        /usr/lib/systemd/system/uflink-*.service
    rm /usr/lib/systemd/system/modprobe@.service
    systemctl daemon-reload
    patchelf --set-interpreter /test/glibc/ld-2.28.so --force-rpath --set-rpath /test/glibc \
        /usr/bin/uflink
}

systemctl --version | head -n 1
dpkg -i /test/uflink_*.deb

# As the README enrols a ship: each command prints the next.
uflink init /etc/uflink --system --shore --listen 0.0.0.0:7447 --connect localhost:7447 >/tmp/said
uflink check | grep "a shore's settings"
grep '^  uflink join' /tmp/said | sed 's|NAME|ship|; s|$| --watch /srv/radar|' | sh >/tmp/joined

# The watched folder belongs to another group, granted as the manual says.
echo '127.0.0.1 localhost' >>/etc/hosts
groupadd radar
install -d -m 2750 -g radar /srv/radar
usermod -aG radar uflink
umask 027
echo 'post-delivery = ["cp", "{path}", "/var/lib/uflink/shore/hooked"]' >>/etc/uflink/shore.toml

paths='paths = [{ name = "bound", address = "localhost:7447", bind = "lo" }]'
sed -i "s|address = \"localhost:7447\"|$paths|" /etc/uflink/ship.toml

systemctl enable --now uflink-send
echo "ok: ready without a link"
systemctl enable --now uflink-receive
grep '^  uflink enrol' /tmp/joined | sh | grep 'has reloaded'
deliver first 1.uf
await cmp /srv/radar/1.uf /var/lib/uflink/shore/hooked
[ ! -e /run/uflink-send/key ]
echo "ok: the post-delivery command ran"
await uflink status --config /etc/uflink/ship.toml
uflink status --config /etc/uflink/ship.toml | grep 'bound: carrying'
echo "ok: a path is bound to an interface"
uses_bbr
echo "ok: the connection uses BBR"

# The manual's step for port 443.
systemctl enable uflink-receive.socket && systemctl restart uflink-receive
sed -i 's|localhost:7447|localhost:443|' /etc/uflink/ship.toml
uflink check --connect --config /etc/uflink/ship.toml | grep 'bound: ok'
systemctl stop uflink-receive
[ "$(systemctl is-active uflink-receive.socket)" = inactive ]
systemctl start uflink-receive
echo "ok: the receiver takes ships on port 443"
# Removing a package disables the socket, and the later steps do not enable it again.
sed -i 's|localhost:443|localhost:7447|' /etc/uflink/ship.toml

for unit in uflink-send uflink-receive; do
    systemd-analyze security --offline=true --threshold=20 \
        "/usr/lib/systemd/system/$unit.service" >/tmp/exposure
    tail -n 1 /tmp/exposure
    systemctl reload "$unit"
    systemctl kill --kill-whom=main --signal=STOP "$unit"
done
for unit in uflink-send uflink-receive; do
    await restarted "$unit"
    journalctl -u "$unit" | grep -q 'Watchdog timeout'
    echo "ok: the watchdog restarted $unit"
done
deliver second 2.uf

rm "$inbox/1.uf"
uflink request ship 1.uf
await cmp /srv/radar/1.uf "$inbox/1.uf"
uflink files ship | grep '2.uf *exact'
echo "ok: a request brought a lost file back"

await queued 0
uflink pause
cp /srv/radar/1.uf /srv/radar/3.uf
await queued 1
uflink queue | grep '^3.uf'
mv /srv/radar/3.uf /tmp/3.uf
dpkg -i /test/uflink_*.deb
uflink resume
await cmp /tmp/3.uf "$inbox/3.uf"
echo "ok: installing again kept the settings, the keys and the spool"
systemctl show -P StatusText uflink-send

# Debian's rpm knows of no other package, so it cannot check what this one needs.
dpkg -r uflink
rpm -i --nodeps /test/uflink-*.rpm
systemctl enable --now uflink-send uflink-receive
deliver second 4.uf
rpm -U --nodeps --force /test/uflink-*.rpm
systemctl is-active uflink-send uflink-receive
rpm -e --nodeps uflink
[ "$(systemctl is-active uflink-send)" = inactive ]
[ ! -e /usr/bin/uflink ]
echo "ok: the rpm installs, upgrades and leaves"

tar -xzf /test/uflink-*.tar.gz -C /tmp
(cd /tmp/uflink-*/ && ./install.sh)
imitate_rhel_8
await modprobe -r tcp_bbr
systemctl enable --now uflink-send uflink-receive
deliver first 5.uf
[ "$(stat -c '%U %a' /etc/uflink/ship.key /run/uflink-send/key | xargs)" = 'root 600 uflink 400' ]
echo "ok: the tarball installs, and its units start without credentials"
for unit in uflink-send uflink-receive; do
    grep -qF libc-2.28 "/proc/$(systemctl show -P MainPID "$unit")/maps"
done
await cmp /srv/radar/5.uf /var/lib/uflink/shore/hooked
echo "ok: both daemons work on glibc 2.28, within systemd 239's system calls"
uses_bbr
echo "ok: the connection uses BBR there too"

echo 'rate = "64"' >>/etc/uflink/ship.toml
systemctl restart uflink-send || true
await systemctl is-failed uflink-send
[ "$(systemctl show -P ExecMainStatus uflink-send)" = 78 ]
echo "ok: bad settings stop the restarts"
echo PASSED
