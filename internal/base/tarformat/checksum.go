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
// 16-bit lanes of one word (SWAR): a lane gets 128 bytes, so none overflows.
func (h *Header) sum() int64 {
	const evenBytes = 0x00FF00FF00FF00FF
	var lanes uint64
	for i := 0; i < BlockSize; i += 8 {
		word := binary.LittleEndian.Uint64(h[i:])
		lanes += word&evenBytes + word>>8&evenBytes
	}
	sum := int64(lanes&0xFFFF + lanes>>16&0xFFFF + lanes>>32&0xFFFF + lanes>>48)
	for _, c := range h.Bytes(ChecksumField) {
		sum += ' ' - int64(c)
	}
	return sum
}
