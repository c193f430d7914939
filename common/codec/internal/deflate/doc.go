// Package deflate writes and reads the DEFLATE streams (RFC 1951) that EROFS stores bare and
// SquashFS stores in zlib framing (RFC 1950).
//
// The encoder weighs matches and literals by what they cost in the current block's codes, starts
// a new block where the statistics change, and knows a block's exact size before writing it. That
// lets it fill an output of fixed size in one pass.
//
// The decoder is github.com/klauspost/compress. The encoder is not, because that library has no
// fixed-size output and writes 2% more than zlib at its best. The tests decode with the standard
// library.
//
// Beside zlib 1.2.13, on 128 KiB blocks sampled from a Debian root file system, by CPU time on
// one core of an AMD EPYC:
//
//	level  size    MB/s  zlib's MB/s
//	1      -6.6%   95    74
//	6      -2.5%   68    25
//	9      -2.0%   49    8
package deflate
