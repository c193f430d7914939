package lzo

import (
	"encoding/binary"
	"fmt"

	"github.com/mkimg/mkimg/common/codec/internal/match"
)

// An Encoder compresses independent streams. It is not safe for concurrent use.
type Encoder struct {
	table [1 << 14]int32
	out   []byte
}

// NewEncoder returns an encoder for a level from 1 to 9.
func NewEncoder(level int) (*Encoder, error) {
	if level < 1 || level > 9 {
		return nil, fmt.Errorf("lzo: level %d is not between 1 and 9", level)
	}
	return new(Encoder), nil
}

// Encode compresses all of src into dst and returns the stream's length, or 0 if it does not fit.
func (e *Encoder) Encode(dst, src []byte) int {
	clear(e.table[:])
	out, anchor := e.out[:0], 0
	for at := 1; at+4 <= len(src); at++ {
		word := binary.LittleEndian.Uint32(src[at:])
		slot := &e.table[word*0x9E3779B1>>18]
		from := int(*slot)
		*slot = int32(at)
		if at-from <= maxDistance && binary.LittleEndian.Uint32(src[from:]) == word {
			length := match.Length(src[at:], src[from:])
			out = appendMatch(appendLiterals(out, src[anchor:at]), length, at-from, at-anchor)
			anchor = at + length
			at = anchor - 1
		}
	}
	e.out = append(appendLiterals(out, src[anchor:]), endMarker...)
	if len(e.out) > len(dst) {
		return 0
	}
	return copy(dst, e.out)
}
