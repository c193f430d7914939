// Package deflate writes and reads the DEFLATE streams (RFC 1951) that EROFS stores bare and
// SquashFS stores in zlib framing (RFC 1950).
package deflate
