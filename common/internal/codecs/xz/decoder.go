package xz

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"

	"github.com/mkimg/mkimg/common/internal/codecs/lzma"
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
	r, err := newReader(src)
	if err != nil || r.atIndex() {
		return Description{Check: r.check}, err
	}
	h, err := parseBlockHeader(r.rest)
	return Description{Check: r.check, Dictionary: h.dictionary, Filter: h.filter}, err
}

// Decode expands the stream src, which must have nothing after it, and returns its length.
func Decode(dst, src []byte) (int, error) {
	r, err := newReader(src)
	if err != nil {
		return 0, err
	}
	written, count := 0, 0
	records := make([]byte, 0, 16)
	for ; !r.atIndex(); count++ {
		n, unpaddedSize, err := r.block(dst[written:])
		if err != nil {
			return 0, err
		}
		written += n
		records = appendRecord(records, unpaddedSize, n)
	}
	switch want := appendTrailer(make([]byte, 0, 32), r.check, count, records); {
	case len(r.rest) < len(want):
		return 0, errCut
	case !bytes.HasPrefix(r.rest, want):
		return 0, errors.New("xz: index or footer does not match the blocks")
	case len(r.rest) > len(want):
		return 0, errors.New("xz: data after the end of the stream")
	}
	return written, nil
}

// DecodePrefix fills dst with the first bytes of the stream src. The block in which dst ends is
// not held to its check.
func DecodePrefix(dst, src []byte) error {
	r, err := newReader(src)
	for err == nil && len(dst) > 0 {
		if r.atIndex() {
			return errCut
		}
		var n int
		n, err = r.blockPrefix(dst)
		dst = dst[n:]
	}
	return err
}

// reader walks the blocks of a stream.
type reader struct {
	check Check
	rest  []byte
}

func newReader(src []byte) (reader, error) {
	check, err := parseHeader(src)
	if err != nil {
		return reader{}, err
	}
	if len(src) == headerSize {
		return reader{}, errCut
	}
	return reader{check, src[headerSize:]}, nil
}

func (r *reader) atIndex() bool { return len(r.rest) == 0 || r.rest[0] == 0 }

// block expands and checks the next block. On an error it does not advance, and written tells
// how much it expanded.
func (r *reader) block(dst []byte) (written, unpaddedSize int, err error) {
	h, err := parseBlockHeader(r.rest)
	if err != nil {
		return 0, 0, err
	}
	written, read, err := lzma.DecodeChunks(dst, r.rest[h.length:], h.dictionary)
	h.filter.convert(dst[:written], toRelative)
	if err != nil {
		return written, 0, err
	}
	if h.codedSize >= 0 && h.codedSize != int64(read) || h.dataSize >= 0 && h.dataSize != int64(written) {
		return written, 0, errors.New("xz: block's size differs from its header")
	}
	sum := r.check.appendSum(make([]byte, 0, sha256.Size), dst[:written])
	rest, pad := r.rest[h.length+read:], padding(read)
	switch {
	case len(rest) < pad+len(sum):
		return written, 0, errCut
	case !allZero(rest[:pad]):
		return written, 0, errors.New("xz: damaged block padding")
	case !bytes.HasPrefix(rest[pad:], sum):
		return written, 0, fmt.Errorf("xz: data does not match its %v", r.check)
	}
	r.rest = rest[pad+len(sum):]
	return written, h.length + read + len(sum), nil
}

// blockPrefix expands as much of the next block as dst holds.
func (r *reader) blockPrefix(dst []byte) (int, error) {
	h, err := parseBlockHeader(r.rest)
	if err != nil {
		return 0, err
	}
	out := dst
	if h.filter != NoFilter {
		// A branch may straddle the end of dst.
		out = make([]byte, len(dst)+filterReach)
	}
	n, _, err := r.block(out)
	if h.filter != NoFilter {
		copy(dst, out[:n])
	}
	if n == len(out) || n >= len(dst) && err == nil {
		return len(dst), nil
	}
	return min(n, len(dst)), err
}
