// Package deflate writes and reads the DEFLATE streams (RFC 1951) that EROFS stores bare and
// SquashFS stores in zlib framing (RFC 1950).
//
// The encoder weighs matches and literals by what they cost in the current block's codes, starts
// a new block where the statistics change, and knows a block's exact size before writing it. That
// lets it fill an output of fixed size in one pass.
//
// The decoder writes straight into its caller's buffer, or into a Reader's sliding window. On amd64
// its inner loop is in assembly, beside a twin in Go that the build tag purego selects.
//
// It stands in for github.com/klauspost/compress because that library has no fixed-size output,
// writes 2% more than zlib at its best, and decodes more slowly. The tests hold both
// directions to the standard library.
package deflate
