# shellcheck shell=bash
# What the scripts share.

cache=${XDG_CACHE_HOME:-$HOME/.cache}/mkimg

# apt_install PACKAGE... installs the Debian packages that are missing.
apt_install() {
  local missing=()
  for package in "$@"; do
    [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
  done
  if [ ${#missing[@]} -gt 0 ]; then
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get -o DPkg::Lock::Timeout=300 install -qq --yes --no-install-recommends "${missing[@]}"
  fi
}

# bootstrap SUITE DIR PACKAGES makes a small Debian system, from the mirror that this machine uses.
bootstrap() {
  local mirror
  apt_install debootstrap
  mirror=$(sed -nE 's/^(URIs:|deb( \[[^]]*\])?) +([^ ]+).*/\3/p' \
    /etc/apt/sources.list.d/debian.sources /etc/apt/sources.list 2>/dev/null | sed -n 1p) || true
  mkdir -p "$2"
  # The script for sid serves suites that are newer than this debootstrap.
  debootstrap --variant=minbase --include="$3" "$1" "$2" "${mirror:?apt names no Debian mirror}" sid
}
