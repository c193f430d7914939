// Package lz4 writes and reads the bare LZ4 blocks that EROFS and SquashFS store.
//
// Level 0 takes the first match that a hash table shows. Levels 1 to 12 parse optimally and
// differ in how far they search. The inner loops have assembly for amd64, which the build tag
// purego leaves out. Every block keeps the end rules that the kernel's decoder relies on.
//
// It is not github.com/pierrec/lz4 because that library can neither fill an output of fixed size
// nor decode only the start of a block, and EROFS needs both. Its encoders also fall short of
// liblz4: half the speed at level 0, and 4% more bytes at the high levels. The tests decode with it.
package lz4
