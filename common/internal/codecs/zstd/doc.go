// Package zstd writes and reads the single Zstandard frames (RFC 8878) that EROFS and SquashFS store.
//
// Decoding is left to github.com/klauspost/compress. The encoder is our own, because that library
// has no fixed-output mode and cannot reach libzstd's sizes: on 128 KiB blocks of a root file system
// its best level gives a ratio of 2.87, where libzstd's level 15 gives 3.08.
//
// This encoder beside libzstd 1.5.7 at the same level, on 128 KiB blocks taken at even steps from a
// Debian root file system and from Go's sources, by CPU time in one process on an AMD EPYC (Zen 5):
//
//	level  parser   root file system  source code
//	                size    speed     size    speed
//	1      fast     -2.5%   0.8x      -3.0%   1.0x
//	3      fast     -1.7%   1.0x      -0.8%   1.1x
//	9      lazy     -4.3%   0.5x      -1.2%   0.6x
//	15     optimal  -1.8%   1.5x      -0.6%   1.5x
//	19     optimal  -1.1%   1.5x      -0.3%   1.5x
//
// A source is worked through in spans of at most 128 KiB. A parser finds a span's sequences. They
// are counted in small pieces, the pieces are joined into blocks where that is cheaper, and each
// block gets the cheapest of new, repeated and predefined tables. [Encoder.Fill] estimates the size
// as it parses, stops just past the room it has, and cuts the last block short.
//
// Frames have a content size and no checksum: Linux fails to read a SquashFS block whose checksum
// straddles two pages. On amd64 the inner loops are in assembly, each beside a twin in Go that
// gives the same bytes; the build tag purego selects the twins.
package zstd
