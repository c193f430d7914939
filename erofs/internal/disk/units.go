package disk

import "encoding/binary"

// All integers are little-endian. A parse function needs its structure's whole size.
var le = binary.LittleEndian

type (
	BlockAddr uint64 // blocks from the start of the image
	Nid       uint64 // 32-byte slots from the start of the metadata area
)

// AlignUp rounds x up to a multiple of n, a power of two.
func AlignUp[T ~int | ~int64](x, n T) T { return (x + n - 1) &^ (n - 1) }

// Extend appends n zeros to dst, and returns them apart too.
func Extend(dst []byte, n int) (all, added []byte) {
	all = append(dst, make([]byte, n)...)
	return all, all[len(dst):]
}

// Pad appends zeros up to a multiple of n.
func Pad(dst []byte, n int) []byte {
	dst, _ = Extend(dst, AlignUp(len(dst), n)-len(dst))
	return dst
}
