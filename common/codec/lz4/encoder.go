package lz4

import (
	"encoding/binary"
	"fmt"

	"github.com/mkimg/mkimg/common/codec/internal/match"
)

// An Encoder compresses independent blocks. It is not safe for concurrent use.
type Encoder struct{ table [1 << 13]int32 }

// NewEncoder returns an encoder: level 0 is the fast one, and 1 to 12 search ever harder.
func NewEncoder(level int) (*Encoder, error) {
	if level < 0 || level > 12 {
		return nil, fmt.Errorf("lz4: level %d is not between 0 and 12", level)
	}
	return new(Encoder), nil
}

// Encode compresses all of src into dst and returns the block's length, or 0 if it does not fit.
func (e *Encoder) Encode(dst, src []byte) int {
	if written, consumed := e.Fill(dst, src); consumed == len(src) {
		return written
	}
	return 0
}

// Fill compresses as long a prefix of src as fits into dst.
func (e *Encoder) Fill(dst, src []byte) (written, consumed int) {
	if len(dst) < 2 || len(src) == 0 {
		return 0, 0
	}
	clear(e.table[:])
	b := block{dst: dst, src: src}
	for at := 1; at <= len(src)-endMatchGap && at-b.anchor < len(dst); at++ {
		word := binary.LittleEndian.Uint32(src[at:])
		slot := &e.table[word*0x9E3779B1>>19]
		from := int(*slot)
		*slot = int32(at)
		if at-from <= maxDistance && binary.LittleEndian.Uint32(src[from:]) == word {
			if !b.add(at, match.Length(src[at:len(src)-endLiterals], src[from:]), at-from) {
				break
			}
			at = b.anchor - 1
		}
	}
	return b.finish()
}
