package lz4

import (
	"fmt"

	"github.com/mkimg/mkimg/common/internal/codecs/match"
)

// A parser adds matches to a block until its input ends or it is full.
type parser interface{ parse(b *block) }

// An Encoder compresses independent blocks. It is not safe for concurrent use.
type Encoder struct {
	parser parser
	block  block
}

// NewEncoder returns an encoder: level 0 is the fast one, and 1 to 12 search ever harder.
func NewEncoder(level int) (*Encoder, error) {
	switch {
	case level < 0 || level > len(levels):
		return nil, fmt.Errorf("lz4: level %d is not between 0 and %d", level, len(levels))
	case level == 0:
		return &Encoder{parser: new(fastParser)}, nil
	default:
		return &Encoder{parser: newOptimalParser(levels[level-1])}, nil
	}
}

// Encode compresses all of src into dst and returns the block's length, or 0 if it does not fit
// or src is over 1 GiB.
func (e *Encoder) Encode(dst, src []byte) int {
	if written, consumed := e.Fill(dst, src); consumed == len(src) {
		return written
	}
	return 0
}

// Fill compresses as long a prefix of src as fits into dst, of which it leaves at most one byte
// unused unless src ends first. It returns 0, 0 if nothing fits.
func (e *Encoder) Fill(dst, src []byte) (written, consumed int) {
	if len(dst) < literalsSize(1) || len(src) == 0 {
		return 0, 0
	}
	e.block = block{dst: dst, src: src[:min(len(src), match.MaxInput)]}
	e.parser.parse(&e.block)
	return e.block.finish()
}
