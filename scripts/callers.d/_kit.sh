# shellcheck shell=bash
# What the callers share. Each starts in an empty folder, with a small system in $tree.

cd "$(mktemp -d)" || exit
tree=$PWD/tree
mkdir -p "$tree"/{etc,usr/{bin,lib},var/empty}
echo ID=sample >"$tree/usr/lib/os-release"
cp /usr/bin/{bash,tar} "$tree/usr/bin"
ln "$tree/usr/bin/bash" "$tree/usr/bin/sh"
ln -s ../usr/lib/os-release "$tree/etc/os-release"
seq 1000 >"$tree/etc/with a space"
install -m 4750 /dev/null "$tree/usr/bin/setuid"
truncate -s 3M "$tree/var/sparse"
echo end >>"$tree/var/sparse"

# mounted IMAGE prints where the kernel has mounted it, once it has passed verify.
mounted() {
  local dir type=erofs
  dir=$(mktemp -d)
  [ "$(head -c 4 "$1" | tr -d '\0')" != hsqs ] || type=squashfs
  mkimg verify "$1" >&2 && mount -t "$type" -o loop,ro "$1" "$dir" && echo "$dir"
}

# describe DIR [PATH...] lists types, modes, owners, link targets and data.
describe() (
  cd "$1" && shift
  find "$@" -mindepth 1 \( -type d -printf '%p %M %U:%G\n' -o -printf '%p %M %U:%G %s %l\n' \) | sort
  find "$@" -type f -exec sha256sum {} + | sort
)

# same WANT GOT [PATH...] compares two trees, or those folders of them.
same() {
  describe "$1" "${@:3}" >want
  describe "$2" "${@:3}" >got
  [ -s want ] && diff want got
}

# holds IMAGE [PATH...] fails unless the kernel finds the tree, or those folders of it, in the image.
holds() {
  local dir
  dir=$(mounted "$1")
  same "$tree" "$dir" "${@:2}"
}
