package xz

import (
	"errors"
	"io"

	"github.com/mkimg/mkimg/common/internal/codecs/streaming"
)

// Description is what a stream asks of its decoder.
type Description struct {
	Check Check
	// Dictionary and Filter are those of the first block, and zero if there is none.
	Dictionary uint32
	Filter     Filter
}

// Describe reads the headers at the start of the stream src.
func Describe(src []byte) (Description, error) {
	if len(src) <= headerSize {
		return Description{}, errCut
	}
	s, err := Open(streaming.Bytes(src))
	if err != nil {
		return Description{}, err
	}
	d := Description{Check: s.check}
	if s.atIndex() {
		return d, nil
	}
	b, err := s.Next()
	if err != nil {
		return d, err
	}
	d.Dictionary = b.dictionary
	d.Filter, err = b.soleConverter()
	return d, err
}

// Decode expands the stream src, which must have nothing after it, and returns its length.
func Decode(dst, src []byte) (int, error) {
	in := streaming.Bytes(src)
	s, err := Open(in)
	if err != nil {
		return 0, err
	}
	for written := 0; ; {
		b, err := s.Next()
		switch {
		case errors.Is(err, io.EOF) && len(in.Peek(1)) > 0:
			return 0, errors.New("xz: data after the end of the stream")
		case errors.Is(err, io.EOF):
			return written, nil
		case err != nil:
			return 0, err
		}
		n, err := b.expand(dst[written:])
		if err != nil {
			return 0, err
		}
		written += n
	}
}

// DecodePrefix fills dst with the first bytes of the stream src. The block in which dst ends is
// not held to its check.
func DecodePrefix(dst, src []byte) error {
	s, err := Open(streaming.Bytes(src))
	if err != nil {
		return err
	}
	for len(dst) > 0 {
		if s.atIndex() {
			return errCut
		}
		b, err := s.Next()
		if err != nil {
			return err
		}
		n, err := b.expandPrefix(dst)
		if err != nil {
			return err
		}
		dst = dst[n:]
	}
	return nil
}

// expandPrefix expands as much of the block as dst holds.
func (b *Block) expandPrefix(dst []byte) (int, error) {
	out := dst
	if len(b.filters) > 0 {
		// A branch may straddle the end of dst.
		out = make([]byte, len(dst)+filterReach)
	}
	n, err := b.expand(out)
	if len(b.filters) > 0 {
		copy(dst, out[:n])
	}
	if n == len(out) {
		err = nil
	}
	return min(n, len(dst)), err
}
