package decompress

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"

	"github.com/mkimg/mkimg/common/internal/codecs/deflate"
	"github.com/mkimg/mkimg/common/internal/codecs/streaming"
)

// A gzip member (RFC 1952), in which the flags say which of the bracketed fields there are:
//
//	| magic | method | flags | 6 more bytes | [u16 size, extra] | [name, 0] | [comment, 0] | [u16 CRC] |
//	| DEFLATE | CRC-32 | u32 size |
const (
	gzipHeaderSize = 10
	gzipDeflate    = 8

	gzipHasHeaderCRC = 1 << 1
	gzipHasExtra     = 1 << 2
	gzipHasName      = 1 << 3
	gzipHasComment   = 1 << 4
	gzipUnknownFlags = 0xe0
)

func openGzip(s *splitter) (io.Reader, error) {
	if err := skipGzipHeader(s.input); err != nil {
		return nil, err
	}
	if s.inflater == nil {
		s.inflater = new(deflate.Reader)
	}
	s.inflater.Start(s.input)
	return summed(s.inflater.Next, func(crc uint32, size uint64) error {
		trailer, err := s.input.Take(8)
		if err == nil && binary.LittleEndian.Uint64(trailer) != size<<32|uint64(crc) {
			return errChecksum
		}
		return err
	}), nil
}

// summed reads the pieces that next returns, and at their end has check judge their CRC-32 and size.
func summed(next func() ([]byte, error), check func(crc uint32, size uint64) error) io.Reader {
	crc, size := uint32(0), uint64(0)
	return streaming.NewReader(func() ([]byte, error) {
		piece, err := next()
		crc, size = crc32.Update(crc, crc32.IEEETable, piece), size+uint64(len(piece))
		if errors.Is(err, io.EOF) {
			if err := check(crc, size); err != nil {
				return nil, err
			}
		}
		return piece, err
	})
}

func skipGzipHeader(in *streaming.Input) error {
	f := fields{input: in, sum: crc32.NewIEEE()}
	header := f.bytes(gzipHeaderSize)
	method, flags := header[2], header[3]
	if f.err == nil && (method != gzipDeflate || flags&gzipUnknownFlags != 0) {
		return errHeader
	}
	if flags&gzipHasExtra != 0 {
		f.bytes(int(binary.LittleEndian.Uint16(f.bytes(2))))
	}
	for _, text := range [...]byte{gzipHasName, gzipHasComment} {
		for ended := flags&text == 0; !ended; {
			ended = f.byte() == 0
		}
	}
	if flags&gzipHasHeaderCRC != 0 {
		want := uint16(f.sum.Sum32())
		f.expect(binary.LittleEndian.Uint16(f.bytes(2)) == want, errHeader)
	}
	return f.err
}
