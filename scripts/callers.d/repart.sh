# shellcheck shell=bash disable=SC2154
# packages: systemd-repart libcryptsetup12 systemd-container
# systemd-repart makes a root partition with a dm-verity tree, and systemd-dissect reads it.
for format in erofs squashfs; do
  mkdir -p "$format/definitions"
  printf '%s\n' '[Partition]' Type=root CopyFiles=/ "Format=$format" Compression=zstd Minimize=best Verity=data VerityMatchKey=root \
    >"$format/definitions/10.conf"
  printf '%s\n' '[Partition]' Type=root-verity Verity=hash VerityMatchKey=root Minimize=best >"$format/definitions/20.conf"
  systemd-repart --definitions="$format/definitions" --empty=create --size=auto --dry-run=no --offline=yes --copy-source="$tree" \
    --seed=00112233-4455-6677-8899-aabbccddeeff --split=yes "$format/disk.raw"
  partition=$(compgen -G "$format/disk.root-*.raw" | grep -v verity)
  holds "$partition" etc usr var
  systemd-dissect --validate "$format/disk.raw"
  systemd-dissect --mtree "$partition" >listing
  grep '^./usr/bin/tar ' listing
done
