// Package lz4 writes and reads the bare LZ4 blocks that EROFS and SquashFS store.
//
// Level 0 takes the first match that a hash table shows. It and the decoder have assembly for
// amd64, which the build tag purego leaves out. Levels 1 to 12 parse optimally and differ in how
// far they search. Every block keeps the end rules that the kernel's decoder relies on.
//
// It is not github.com/pierrec/lz4 because that library can neither fill an output of fixed size
// nor decode only the start of a block, and EROFS needs both. Its encoders also fall short of
// liblz4: half the speed at level 0, and 4% more bytes at the high levels. The tests decode with it.
//
// Beside liblz4 1.9.4, on 128 KiB blocks sampled from a Debian root file system, by CPU time on
// one core of an AMD EPYC:
//
//	level  size    MB/s  liblz4's MB/s
//	0      -2.1%   760   660
//	3      -2.1%   69    107
//	9      -0.5%   52    41
//	12     equal   36    10
package lz4
