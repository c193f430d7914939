# shellcheck shell=bash disable=SC2154
# packages: charliecloud-builders
# ch-convert adds the files that a container needs with pseudo definitions, and converts back with unsquashfs.
export USER=root
ch-convert -i dir -o squash "$tree" a.sqfs
holds a.sqfs usr/lib var
dir=$(mounted a.sqfs)
[ -f "$dir/etc/resolv.conf" ]
ch-convert -i squash -o dir a.sqfs back
cmp "$tree/usr/bin/bash" back/usr/bin/bash
