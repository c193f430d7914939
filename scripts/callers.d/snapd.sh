# shellcheck shell=bash disable=SC2154
# packages: snapd
mkdir "$tree/meta"
printf '%s\n' 'name: sample' 'version: "1"' >"$tree/meta/snap.yaml"
for compression in xz lzo; do
  snap pack --compression="$compression" --filename="$compression.snap" "$tree" .
  holds "$compression.snap"
  # This reads the snap back with unsquashfs.
  snap info --verbose "./$compression.snap" >info
  grep -E '^name: +sample$' info
  grep '^build-date: ' info
done
