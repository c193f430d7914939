# shellcheck shell=bash disable=SC2154
# packages: containerd
# containerd's EROFS differ converts each layer of an image, and its snapshotter stacks them.
cat >config.toml <<CONFIG
version = 3
root = "$PWD/root"
state = "$PWD/state"
disabled_plugins = ["io.containerd.grpc.v1.cri", "io.containerd.cri.v1.images", "io.containerd.cri.v1.runtime", "io.containerd.nri.v1.nri"]
grpc.address = "$PWD/socket"
plugins."io.containerd.service.v1.diff-service".default = ["erofs", "walking"]
CONFIG

# The second layer deletes a file of the first.
mkdir -p image upper/etc
touch "$tree/etc/deleted" upper/etc/.wh.deleted
tar -cf image/1.tar -C "$tree" .
tar -cf image/2.tar -C upper .
rm "$tree/etc/deleted"
digest() { echo "\"sha256:$(sha256sum <"$1" | cut -c1-64)\""; }
cat >image/config.json <<CONFIG
{"os": "linux", "architecture": "$(dpkg --print-architecture)",
 "rootfs": {"type": "layers", "diff_ids": [$(digest image/1.tar), $(digest image/2.tar)]}}
CONFIG
echo '[{"Config": "config.json", "RepoTags": ["localhost/sample:1"], "Layers": ["1.tar", "2.tar"]}]' >image/manifest.json
(cd image && tar -cf ../image.tar -- *)

containerd -c config.toml &
for _ in {1..600}; do [ -S socket ] || sleep 0.1; done
ctr -a "$PWD/socket" images import --local --snapshotter erofs image.tar
mkdir mounted
ctr -a "$PWD/socket" images mount --snapshotter erofs localhost/sample:1 mounted
same "$tree" mounted
# The layers must be images, and not folders that the other differ unpacked.
[ "$(grep -c ' erofs ' /proc/mounts)" -ge 2 ]
