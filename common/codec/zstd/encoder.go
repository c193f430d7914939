package zstd

import (
	"fmt"

	lib "github.com/klauspost/compress/zstd"
)

// An Encoder writes frames.
type Encoder struct {
	z   *lib.Encoder
	out []byte
}

// NewEncoder returns an encoder of the given level whose frames need at most window bytes of history.
func NewEncoder(level, window int) (*Encoder, error) {
	if level < 1 || level > 22 {
		return nil, fmt.Errorf("zstd: level %d is not from 1 to 22", level)
	}
	z, err := lib.NewWriter(nil, lib.WithEncoderConcurrency(1), lib.WithEncoderCRC(false),
		lib.WithWindowSize(window), lib.WithEncoderLevel(lib.EncoderLevelFromZstd(level)))
	if err != nil {
		return nil, fmt.Errorf("zstd: %w", err)
	}
	return &Encoder{z: z}, nil
}

// Encode compresses src into dst and returns the frame's length, or 0 if it does not fit.
func (e *Encoder) Encode(dst, src []byte) int {
	e.out = e.z.EncodeAll(src, e.out[:0])
	if len(e.out) > len(dst) {
		return 0
	}
	return copy(dst, e.out)
}

// Fill compresses a prefix of src that fits into dst.
func (e *Encoder) Fill(dst, src []byte) (written, consumed int) {
	for n := min(len(src), 8*len(dst)); n > 0; n = min(n-1, int(int64(n)*int64(len(dst))/int64(len(e.out))*63/64)) {
		if written = e.Encode(dst, src[:n]); written > 0 {
			return written, n
		}
	}
	return 0, 0
}
