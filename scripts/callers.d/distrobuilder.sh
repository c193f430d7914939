# shellcheck shell=bash disable=SC2154
# packages: distrobuilder
cat >definition.yaml <<'DEFINITION'
image: {distribution: sample, release: "1"}
source: {downloader: debootstrap}
packages:
  custom_manager:
    clean: {cmd: "true"}
    install: {cmd: "true"}
    remove: {cmd: "true"}
    refresh: {cmd: "true"}
    update: {cmd: "true"}
DEFINITION
# It runs those commands inside the tree.
cp /usr/bin/true "$tree/usr/bin"
ldd /usr/bin/true | grep -o '/[^ ]*' | xargs cp --dereference --parents --target-directory "$tree"
mkdir out
distrobuilder pack-incus definition.yaml "$tree" out
holds out/rootfs.squashfs usr var
