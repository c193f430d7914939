# shellcheck shell=bash disable=SC2154
# packages: rauc openssl
# A bundle is a SquashFS image with a tree and a signature after it.
openssl req -x509 -noenc -newkey rsa:2048 -subj /CN=sample -keyout key.pem -out cert.pem
mkdir content
cp /usr/bin/bash content/root.img
printf '%s\n' '[update]' compatible=sample '[bundle]' format=verity '[image.rootfs]' filename=root.img >content/manifest.raucm
rauc bundle --cert=cert.pem --key=key.pem content sample.raucb
dir=$(mounted sample.raucb)
cmp content/root.img "$dir/root.img"
rauc extract --keyring=cert.pem sample.raucb extracted
same "$dir" extracted
