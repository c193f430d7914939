# shellcheck shell=bash disable=SC2154
# packages: live-build
# It asks dpkg for squashfs-tools by name, which no Provides satisfies, so an empty package stands in.
mkdir -p empty/DEBIAN
printf '%s\n' 'Package: squashfs-tools' 'Version: 1:4.7' 'Architecture: all' 'Maintainer: mkimg' 'Description: empty' >empty/DEBIAN/control
dpkg-deb --build empty empty.deb
dpkg --install empty.deb

lb config --build-with-chroot false
cp -a "$tree" chroot
touch .build/bootstrap .build/binary_chroot
lb binary_rootfs
holds binary/live/filesystem.squashfs
