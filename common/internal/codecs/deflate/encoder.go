package deflate

import (
	"encoding/binary"
	"fmt"
	"hash/adler32"

	"github.com/mkimg/mkimg/common/internal/codecs/match"
)

// An Encoder compresses independent streams. It is not safe for concurrent use.
type Encoder struct {
	framing Framing
	stream  stream
}

// NewEncoder returns an encoder for a level from 1 to 9.
func NewEncoder(level int, framing Framing) (*Encoder, error) {
	if level < 1 || level > len(levels) {
		return nil, fmt.Errorf("deflate: level %d is not between 1 and %d", level, len(levels))
	}
	l := levels[level-1]
	l.effort.HalfWindow = true
	return &Encoder{framing, stream{parser: &parser{level: l, finder: match.NewFinder(l.effort)}}}, nil
}

// Encode compresses all of src into dst and returns the stream's length, or 0 if it does not fit
// or src is over 1 GiB.
func (e *Encoder) Encode(dst, src []byte) int {
	if written, consumed := e.Fill(dst, src); consumed == len(src) {
		return written
	}
	return 0
}

// Fill compresses as long a prefix of src as fits into dst, of which it leaves at most six bytes
// unused unless src ends first. The stream does not start with a zero byte.
// It returns 0, 0 if nothing fits.
func (e *Encoder) Fill(dst, src []byte) (written, consumed int) {
	src = src[:min(len(src), match.MaxInput)]
	if e.framing == Bare {
		return e.stream.fill(dst, src)
	}
	if len(dst) <= zlibHeaderSize+zlibTrailerSize {
		return 0, 0
	}
	written, consumed = e.stream.fill(dst[zlibHeaderSize:len(dst)-zlibTrailerSize], src)
	if consumed == 0 {
		return 0, 0
	}
	binary.BigEndian.PutUint16(dst, zlibHeader)
	binary.BigEndian.PutUint32(dst[zlibHeaderSize+written:], adler32.Checksum(src[:consumed]))
	return zlibHeaderSize + written + zlibTrailerSize, consumed
}
