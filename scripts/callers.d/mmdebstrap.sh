# shellcheck shell=bash disable=SC2154
# packages: mmdebstrap
# It pipes a tar into tar2sqfs. When it fails, it signals its whole process group.
setsid -w mmdebstrap --variant=custom --skip=update,setup,cleanup --mode=root \
  --setup-hook="cp -a '$tree/.' \"\$1\"" '' a.squashfs
holds a.squashfs usr
