package deflate

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/adler32"
	"io"
	"sync"

	"github.com/klauspost/compress/flate"
)

var (
	errCut      = errors.New("deflate: the stream ends early")
	errTooLong  = errors.New("deflate: the stream holds more data than expected")
	errChecksum = errors.New("deflate: the Adler-32 checksum does not match")
)

// A Decoder expands streams. It is safe for concurrent use.
type Decoder struct {
	framing   Framing
	inflaters sync.Pool
}

// NewDecoder returns a decoder for streams in the given framing.
func NewDecoder(framing Framing) *Decoder { return &Decoder{framing: framing} }

// Decode expands the whole stream src into dst and returns its length.
// Like the kernel, it ignores bytes after the stream's end.
func (d *Decoder) Decode(dst, src []byte) (int, error) {
	in, err := d.open(src)
	if err != nil {
		return 0, err
	}
	defer d.release(in)
	n, err := in.read(dst)
	if err != nil {
		return 0, err
	}
	switch beyond, err := in.read(in.probe[:]); {
	case beyond > 0:
		return 0, errTooLong
	case err != nil:
		return 0, err
	}
	if d.framing == Zlib {
		trailer := src[len(src)-in.source.Len():]
		if len(trailer) < zlibTrailerSize {
			return 0, errCut
		}
		if binary.BigEndian.Uint32(trailer) != adler32.Checksum(dst[:n]) {
			return 0, errChecksum
		}
	}
	return n, nil
}

// DecodePrefix fills dst with the stream's first bytes and ignores whatever follows them.
func (d *Decoder) DecodePrefix(dst, src []byte) error {
	in, err := d.open(src)
	if err != nil {
		return err
	}
	defer d.release(in)
	switch n, err := in.read(dst); {
	case n == len(dst):
		return nil
	case err != nil:
		return err
	default:
		return errCut
	}
}

type resettableReader interface {
	io.Reader
	flate.Resetter
}

// An inflater is the library's reader with what it reads from, kept for reuse.
type inflater struct {
	source bytes.Reader
	stream resettableReader
	probe  [1]byte
}

func (d *Decoder) open(src []byte) (*inflater, error) {
	if d.framing == Zlib {
		if err := checkZlibHeader(src); err != nil {
			return nil, err
		}
		src = src[zlibHeaderSize:]
	}
	in, ok := d.inflaters.Get().(*inflater)
	if !ok {
		in = new(inflater)
		in.stream = flate.NewReader(&in.source).(resettableReader)
	}
	in.source.Reset(src)
	return in, in.stream.Reset(&in.source, nil)
}

func (d *Decoder) release(in *inflater) {
	in.source.Reset(nil)
	d.inflaters.Put(in)
}

// read fills dst, or stops without an error at the stream's proper end.
func (in *inflater) read(dst []byte) (int, error) {
	filled := 0
	for filled < len(dst) {
		n, err := in.stream.Read(dst[filled:])
		filled += n
		switch {
		case errors.Is(err, io.EOF):
			return filled, nil
		case errors.Is(err, io.ErrUnexpectedEOF):
			return filled, errCut
		case err != nil:
			return filled, fmt.Errorf("deflate: %w", err)
		}
	}
	return filled, nil
}
