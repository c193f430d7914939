# shellcheck shell=bash disable=SC2154
# packages: genimage
cat >config <<'CONFIG'
image a.squashfs { squashfs { compression = "xz" } }
image a.erofs { erofs { extraargs = "-zlz4hc" } }
CONFIG
genimage --config config --rootpath "$tree" --tmppath temporary --outputpath out --inputpath .
holds out/a.squashfs
holds out/a.erofs
