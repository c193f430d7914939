package decompress

import (
	"compress/bzip2"
	"io"

	"github.com/mkimg/mkimg/common/internal/codecs/streaming"
)

func openBzip2(s *splitter) (io.Reader, error) {
	return bzip2.NewReader(&bzip2Member{input: s.input}), nil
}

// bzip2Member ends where the member does, for the library would take whatever follows for another.
// No length tells that place, but these bits do, which need not start at a byte:
//
//	| 48 bits of magic | CRC-32 | up to 7 bits of padding |
type bzip2Member struct {
	input        *streaming.Input
	older, newer uint64 // the last 16 bytes
	ended        bool
}

const bzip2EndMagic = 0x177245385090

func (m *bzip2Member) ReadByte() (byte, error) {
	if m.ended {
		return 0, io.EOF
	}
	next, err := m.input.Take(1)
	if err != nil {
		return 0, err
	}
	m.older, m.newer = m.older<<8|m.newer>>56, m.newer<<8|uint64(next[0])
	beforeCRC := m.older<<32 | m.newer>>32
	for padding := range 8 {
		m.ended = m.ended || beforeCRC>>padding&(1<<48-1) == bzip2EndMagic
	}
	return next[0], nil
}

// Read is only there for the library's signature. It reads through ReadByte.
func (m *bzip2Member) Read(p []byte) (n int, err error) {
	for ; n < len(p); n++ {
		p[n], err = m.ReadByte()
		if err != nil {
			break
		}
	}
	return n, err
}
