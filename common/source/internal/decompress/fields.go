package decompress

import (
	"encoding/binary"
	"errors"
	"hash"

	"github.com/mkimg/mkimg/common/internal/codecs/streaming"
)

var (
	errHeader   = errors.New("a header is not valid")
	errChecksum = errors.New("the data does not match its checksum")
	errSize     = errors.New("the data does not have its stated size")
)

// fields reads a header. Its error is sticky, and after one every field reads as zeros.
type fields struct {
	input *streaming.Input
	sum   hash.Hash32 // of all that was read; may be nil
	err   error
}

// bytes returns the next n bytes, which are valid until the next call.
func (f *fields) bytes(n int) []byte {
	var b []byte
	if f.err == nil {
		b, f.err = f.input.Take(n)
	}
	if f.err != nil {
		return make([]byte, n)
	}
	if f.sum != nil {
		f.sum.Write(b)
	}
	return b
}

func (f *fields) byte() byte       { return f.bytes(1)[0] }
func (f *fields) little32() uint32 { return binary.LittleEndian.Uint32(f.bytes(4)) }
func (f *fields) big32() uint32    { return binary.BigEndian.Uint32(f.bytes(4)) }

// expect fails with err unless sound is true.
func (f *fields) expect(sound bool, err error) {
	if f.err == nil && !sound {
		f.err = err
	}
}
