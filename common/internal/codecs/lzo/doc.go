// Package lzo writes and reads the bare LZO1X streams that SquashFS stores.
//
// The encoder looks for the cheapest parse, and its levels differ in how far they search.
//
// It is not github.com/anchore/go-lzo, with which the tests decode, because that library has no
// encoder and no call for decoding only the start of a stream.
//
// Beside liblzo2 2.10 as mksquashfs calls it, on 128 KiB blocks sampled from a Debian root file
// system, by CPU time on one core of an AMD EPYC:
//
//	level  size    MB/s  liblzo2's MB/s
//	0      -8.4%   98    264 (LZO1X-1)
//	5      -3.1%   48    38
//	8      -1.6%   36    7
package lzo
