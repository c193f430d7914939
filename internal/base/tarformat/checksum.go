package tarformat

import (
	"encoding/binary"
	"fmt"
)

// StartsArchive reports whether head, the first 512 bytes or more of a file, starts a plain tar.
// The oldest dialect has no magic number, so only the checksum can tell.
func StartsArchive(head []byte) bool {
	return len(head) >= BlockSize && (*Header)(head).ChecksumMatches()
}

// ChecksumMatches reports whether the block is a header.
func (h *Header) ChecksumMatches() bool {
	want, ok := ParseNumber(h.Bytes(ChecksumField))
	sum := h.sum()
	if sum == want {
		return ok
	}
	for _, c := range h { // some old programs added signed bytes
		sum -= int64(c>>7) << 8
	}
	return ok && sum == want
}

// SetChecksum finishes a header.
func (h *Header) SetChecksum() {
	copy(h.Bytes(ChecksumField), fmt.Sprintf("%06o\x00 ", h.sum()))
}

// sum adds all bytes, with spaces in place of the checksum's own. It takes eight at a time, as four
// 16-bit lanes of one word (SWAR): a lane gets 128 bytes, so none overflows. Only the odd bytes are
// masked out on the way. The sum of the whole words, less theirs, is that of the even ones.
func (h *Header) sum() int64 {
	const lowBytes = 0x00FF00FF00FF00FF
	var words, odd uint64
	for i := range BlockSize / 32 {
		p := (*[32]byte)(h[32*i:])
		a, b, c, d := le.Uint64(p[0:]), le.Uint64(p[8:]), le.Uint64(p[16:]), le.Uint64(p[24:])
		words += a + b + (c + d)
		odd += a>>8&lowBytes + b>>8&lowBytes + (c>>8&lowBytes + d>>8&lowBytes)
	}
	even := words - odd<<8
	own := le.Uint64(h.Bytes(ChecksumField))
	return addLanes(even+odd) - addLanes(own&lowBytes+own>>8&lowBytes) + int64(ChecksumField.Length)*' '
}

func addLanes(lanes uint64) int64 {
	return int64(lanes&0xFFFF + lanes>>16&0xFFFF + lanes>>32&0xFFFF + lanes>>48)
}

var le = binary.LittleEndian
