#!/bin/sh
# Boots Debian 12 in QEMU, emulated and without a network.
# There guest-test.sh runs against the packages.
# Run as root, with debootstrap, qemu-system-x86, e2fsprogs and micromamba installed,
# after build-deb.sh, build-rpm.sh and build-tarball.sh.
# MIRROR names a Debian mirror.
# GUEST names a folder in which the guest's files are kept between runs.
set -eu
cd "$(dirname "$0")/.."
guest=${GUEST:-$PWD/target/guest}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

if [ ! -e "$guest/vmlinuz" ]; then
    debootstrap --variant=minbase \
        --include=systemd,systemd-sysv,udev,dbus,linux-image-cloud-amd64,bzip2,patchelf,rpm \
        bookworm "$guest" ${MIRROR:+"$MIRROR"}
fi
rm -rf "$guest/test"
install -D -t "$guest/test" deploy/guest-test.sh dist/uflink* \
    tests/fixtures/v1/inputs/first.bz2 tests/fixtures/v1/inputs/second.bz2
glibc=$(deploy/fetch-old-glibc.sh)
cp -a "$glibc" "$guest/test/glibc"
cat >"$guest/etc/systemd/system/guest-test.service" <<'UNIT'
[Unit]
After=multi-user.target
SuccessAction=poweroff-force
FailureAction=poweroff-force
[Service]
Type=oneshot
ExecStart=/test/guest-test.sh
StandardOutput=tty
TTYPath=/dev/ttyS0
UNIT
mke2fs -q -t ext4 -d "$guest" "$work/disk" 2G

units="systemd.wants=guest-test.service systemd.mask=serial-getty@ttyS0.service"
timeout 1800 qemu-system-x86_64 -accel tcg -m 1024 -nic none -display none -no-reboot \
    -serial "file:$work/console" -drive "file=$work/disk,format=raw,if=virtio" \
    -kernel "$guest/vmlinuz" -initrd "$guest/initrd.img" \
    -append "root=/dev/vda rw console=ttyS0 quiet panic=-1 $units"
cat "$work/console"
grep -q '^PASSED' "$work/console"
