package match

import (
	"encoding/binary"
	"math/bits"
)

const (
	// GoldenRatio is 2^64 divided by the golden ratio, the multiplier of Fibonacci hashing.
	GoldenRatio = 0x9e3779b97f4a7c15
	otherFactor = 0x9e3779b185ebca87 // any odd number with mixed bits
	// linkGroup positions are hashed before any is stored. Where loads may not pass earlier stores,
	// as in many virtual machines, each position would otherwise wait for the one before.
	linkGroup = 8
)

// A gramHash turns the first bytes at a position, its gram, into an index of a table. A gram of
// more than eight bytes is read as two words that overlap.
type gramHash struct {
	first, second uint64 // the multipliers of the words, shifted so that other bytes drop out
	secondAt      int
	shift         uint64
}

func newGramHash(width, slots int) gramHash {
	h := gramHash{first: GoldenRatio, shift: uint64(bits.LeadingZeros64(uint64(slots - 1)))}
	if width <= 8 {
		h.first <<= 64 - 8*width
	} else {
		h.second, h.secondAt = otherFactor, width-8
	}
	return h
}

// Link adds positions to hash chains, the usual index of an LZ77 encoder, for grams of 1 to 16 bytes.
// heads, whose length is a power of two, has the stamp of the last position with each hash.
// links[i] becomes the distance from src[i:], whose stamp is stamp+i, to the position before it.
// Each position must have eight bytes.
func Link(links, heads []uint32, src []byte, width int, stamp uint32) {
	h := newGramHash(width, len(heads))
	last := len(src) - 8
	done := max(min(len(links), last+1-h.secondAt), 0) &^ (linkGroup - 1)
	linkGroups(links[:done], heads, src, &h, stamp)
	for i := done; i < len(links); i++ {
		sum := binary.LittleEndian.Uint64(src[i:])*h.first + binary.LittleEndian.Uint64(src[min(i+h.secondAt, last):])*h.second
		head := &heads[sum>>(h.shift&63)]
		links[i], *head = stamp+uint32(i)-*head, stamp+uint32(i)
	}
}

// linkGroupsGo does the work of Link for a multiple of linkGroup positions, which have both words.
func linkGroupsGo(links, heads []uint32, src []byte, h *gramHash, stamp uint32) {
	first, second, shift := h.first, h.second, h.shift&63
	for ; len(links) >= linkGroup; links, src = links[linkGroup:], src[linkGroup:] {
		group, near, far := (*[linkGroup]uint32)(links), (*[linkGroup + 7]byte)(src), (*[linkGroup + 7]byte)(src[h.secondAt:])
		for i := range group {
			group[i] = uint32((binary.LittleEndian.Uint64(near[i:])*first + binary.LittleEndian.Uint64(far[i:])*second) >> shift)
		}
		for i, slot := range group {
			group[i], heads[slot] = stamp-heads[slot], stamp
			stamp++
		}
	}
}
