# shellcheck shell=bash disable=SC2154
# packages: systemd-repart
# When it is not offline, systemd-repart may hand the builder a loop device as its output.
for format in erofs squashfs; do
  mkdir -p "$format/definitions"
  printf '%s\n' '[Partition]' Type=root CopyFiles=/ "Format=$format" SizeMinBytes=20M >"$format/definitions/10.conf"
  systemd-repart --definitions="$format/definitions" --empty=create --size=auto --dry-run=no --offline=no --copy-source="$tree" \
    --split=yes "$format/disk.raw"
  holds "$format"/disk.root-*.raw etc usr var
done
