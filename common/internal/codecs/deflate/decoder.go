package deflate

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/adler32"
	"sync"

	"github.com/mkimg/mkimg/common/internal/codecs/streaming"
)

var (
	errCut      = fmt.Errorf("deflate: %w", streaming.ErrCut)
	errTooLong  = errors.New("deflate: the stream holds more data than expected")
	errChecksum = errors.New("deflate: the Adler-32 checksum does not match")
)

var inflaters = sync.Pool{New: func() any { return new(inflater) }}

// A Decoder expands streams from buffer to buffer. It is safe for concurrent use.
type Decoder struct{ framing Framing }

// NewDecoder returns a decoder for streams in the given framing.
func NewDecoder(framing Framing) *Decoder { return &Decoder{framing: framing} }

// Decode expands the whole stream src into dst and returns its length.
// Like the kernel, it ignores bytes after the stream's end.
func (d *Decoder) Decode(dst, src []byte) (int, error) {
	n, trailer, err := d.expand(dst, src)
	switch {
	case err != nil:
		return 0, err
	case d.framing == Bare:
	case len(trailer) < zlibTrailerSize:
		return 0, errCut
	case binary.BigEndian.Uint32(trailer) != adler32.Checksum(dst[:n]):
		return 0, errChecksum
	}
	return n, nil
}

// DecodePrefix fills dst with the stream's first bytes and ignores whatever follows them.
func (d *Decoder) DecodePrefix(dst, src []byte) error {
	switch n, _, err := d.expand(dst, src); {
	case n == len(dst):
		return nil
	case err != nil:
		return err
	default:
		return errCut
	}
}

// expand also returns what follows the stream. The count is right even beside an error.
func (d *Decoder) expand(dst, src []byte) (n int, rest []byte, err error) {
	if d.framing == Zlib {
		if err := checkZlibHeader(src); err != nil {
			return 0, nil, err
		}
		src = src[zlibHeaderSize:]
	}
	f := inflaters.Get().(*inflater)
	defer inflaters.Put(f)
	in := streaming.Bytes(src)
	f.start(in)
	n, err = f.inflate(dst, 0)
	f.bitReader = bitReader{} // the pool must not keep src alive
	return n, in.Peek(0), err
}
