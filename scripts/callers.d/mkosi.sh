# shellcheck shell=bash disable=SC2154
# packages: mkosi systemd-repart
mkdir mkosi.repart
for format in erofs squashfs; do
  printf '%s\n' '[Partition]' Type=root CopyFiles=/ "Format=$format" Minimize=best >mkosi.repart/10.conf
  mkosi -d custom --base-tree="$tree" --bootable=no --el-torito=no -t disk --split-artifacts=partitions -O "$format" -f build
  holds "$format"/image.root-*.raw usr/bin
done
