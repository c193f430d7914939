//go:build !amd64 || purego

package lz4

// sprint leaves all the work to parse's loop where there is no assembly.
func sprint(_ *fastParser, _ *block, at int) (next, distance int) { return at, 0 }

func decodeBulk(dst, src []byte, out, in int) (newOut, newIn int) {
	return decodeShort(dst, src, out, in)
}
