# shellcheck shell=bash
# What the scripts share.

cache=${XDG_CACHE_HOME:-$HOME/.cache}/mkimg

# missing_in ROOT PACKAGE... prints the packages that the Debian system at ROOT lacks.
missing_in() {
  local root=$1 package
  shift
  for package in "$@"; do
    [ "$(dpkg-query --admindir="$root/var/lib/dpkg" -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || echo "$package"
  done
}

# enter ROOT COMMAND... runs a command in the system at ROOT, with a /proc that ends with it.
enter() {
  if [ "$1" = / ]; then
    "${@:2}"
  else
    unshare --mount sh -c 'mount -t proc proc "$0/proc" && exec chroot "$0" "$@"' "$@"
  fi
}

# apt_install_in ROOT PACKAGE... installs the packages that the Debian system at ROOT lacks. A system
# from bootstrap keeps the package lists that it was made from, so its versions do not move.
apt_install_in() {
  local root=$1 missing
  mapfile -t missing < <(missing_in "$@")
  [ ${#missing[@]} -gt 0 ] || return 0
  if [ "$root" = / ]; then
    apt-get update -qq
  else
    cp /etc/hosts /etc/resolv.conf "$root/etc"
  fi
  DEBIAN_FRONTEND=noninteractive enter "$root" \
    apt-get -o DPkg::Lock::Timeout=300 install -qq --yes --no-install-recommends "${missing[@]}"
}

# apt_install PACKAGE... installs the packages that this machine lacks.
apt_install() { apt_install_in / "$@"; }

# debian_mirror prints the address of the mirror that this machine uses.
debian_mirror() {
  local mirror
  mirror=$(sed -nE 's/^(URIs:|deb( \[[^]]*\])?) +([^ ]+).*/\3/p' \
    /etc/apt/sources.list.d/debian.sources /etc/apt/sources.list 2>/dev/null | sed -n 1p) || true
  echo "${mirror:?apt names no Debian mirror}"
}

# bootstrap SUITE DIR [PACKAGE,...] makes a small Debian system, unless DIR is there. DIR appears
# only once it is whole, so a run that was cut short leaves nothing that the next would trust.
bootstrap() {
  [ ! -d "$2" ] || return 0
  apt_install debootstrap
  rm -rf "$2.partial"
  mkdir -p "$2.partial"
  # The script for sid serves suites that are newer than this debootstrap.
  debootstrap --variant=minbase ${3:+--include="$3"} "$1" "$2.partial" "$(debian_mirror)" sid
  mv "$2.partial" "$2"
}

# qemu_accelerator VMLINUZ prints kvm if that kernel starts under it, and else tcg, which is
# emulation. Some virtual machines offer a /dev/kvm under which a guest hangs, so this tries it,
# once for each boot.
qemu_accelerator() {
  local answer console
  answer=$cache/kernels/accelerator-$(cat /proc/sys/kernel/random/boot_id)
  if [ ! -e "$answer" ]; then
    console=$(timeout 5 qemu-system-x86_64 -accel kvm -nodefaults -nic none -display none -serial stdio -no-reboot \
      -kernel "$1" -append "console=ttyS0 panic=-1" </dev/null 2>&1) || true
    rm -f "$cache"/kernels/accelerator-*
    if [[ $console = *"Unable to mount root"* ]]; then echo kvm; else echo tcg; fi >"$answer"
  fi
  cat "$answer"
}

# callers_system PACKAGE... prints the path of a Debian testing system with those packages. It starts
# as a copy of the C tools' system, which so stays small.
callers_system() {
  local system=$cache/callers peers
  peers=$("$(dirname "${BASH_SOURCE[0]}")/peers")/..
  {
    flock 9
    if [ ! -d "$system" ]; then
      rm -rf "$system.partial"
      flock "$peers/lock" cp --archive --one-file-system --reflink=auto "$peers/root" "$system.partial"
      printf '#!/bin/sh\nexit 101\n' >"$system.partial/usr/sbin/policy-rc.d" # installing starts no daemon
      chmod +x "$system.partial/usr/sbin/policy-rc.d"
      mv "$system.partial" "$system"
    fi
    apt_install_in "$system" "$@"
  } >&2 9>"$system.lock" || return
  echo "$system"
}
