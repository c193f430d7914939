//go:build !purego

package lz4

// sprint does the work of parse's loop, byte for byte, for as long as it is far from the ends of
// both buffers and can copy in whole vectors. It returns where to probe next and a distance of 0,
// or else a match that it has found but leaves to its caller.
//
//go:noescape
func sprint(p *fastParser, b *block, at int) (next, distance int)

// decodeBulk expands sequences from src[in:] to dst[out:] for as long as they are sound and lie
// far from both ends. It stops at the start of a sequence, and may have written beyond newOut.
//
//go:noescape
func decodeBulk(dst, src []byte, out, in int) (newOut, newIn int)
