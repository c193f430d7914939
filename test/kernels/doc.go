// Package kernels boots Debian's kernels under qemu, and has each read images and compare them with
// their source. scripts/matrix runs it.
//
// The test binary plays both parts. On the host it builds images, lays them end to end on one disk
// and writes a plan. It then packs itself into an initramfs, where it is the guest's init: it makes
// a partition of each image in turn, mounts it and checks the tree.
package kernels
