package match

import (
	"encoding/binary"
	"math/bits"
)

// Length returns how many leading bytes of a equal those of b. b is at least as long as a.
func Length(a, b []byte) int {
	n := 0
	for ; len(a)-n >= 8; n += 8 {
		if diff := binary.LittleEndian.Uint64(a[n:]) ^ binary.LittleEndian.Uint64(b[n:]); diff != 0 {
			return n + bits.TrailingZeros64(diff)>>3
		}
	}
	for n < len(a) && a[n] == b[n] {
		n++
	}
	return n
}
