// Package zstd writes and reads the single Zstandard frames (RFC 8878) that EROFS and SquashFS store.
//
// Decoding is left to github.com/klauspost/compress. The encoder is our own, because that library
// has no fixed-output mode and cannot reach libzstd's sizes: on 128 KiB blocks of a root file system
// its best level gives a ratio of 2.87, where libzstd's level 15 gives 3.08.
//
// Levels 1 to 3 use the fast parser, 4 to 10 the lazy one, and the others the optimal one.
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
