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
package deflate
