# shellcheck shell=bash disable=SC2154
# packages: dracut-core cpio kmod udev
# dracut packs most of an initramfs into an image inside it, and lsinitrd lists and extracts that.
for format in erofs squashfs; do
  dracut --force --no-kernel --no-hostonly --no-compress --nostrip -m "base systemd systemd-initrd squash-$format" \
    --squash-compressor zstd --include "$tree" /sample "$format.img" 6.1
  cpio --extract --to-stdout "$format-root.img" <"$format.img" >"inner.$format"
  dir=$(mounted "inner.$format")
  cmp "$dir/usr/lib/systemd/systemd" /usr/lib/systemd/systemd
  diff -r --no-dereference "$tree" "$dir/sample"
  lsinitrd "$format.img" >listing
  grep sample/usr/bin/tar listing
  lsinitrd "$format.img" "$format-root/sample/usr/lib/os-release" | cmp - "$tree/usr/lib/os-release"
done
