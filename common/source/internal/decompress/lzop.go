package decompress

import (
	"encoding/binary"
	"hash/adler32"
	"hash/crc32"
	"io"
	"slices"

	"github.com/mkimg/mkimg/common/internal/codecs/lzo"
	"github.com/mkimg/mkimg/common/internal/codecs/streaming"
)

// A member of lzop, in big-endian. Versions before 0.94 lack the fields that have a star, and the
// flags say which of the bracketed ones there are.
//
//	header: | magic | u16 version | u16 | u16* | method | level* | u32 flags | [u32 filter] |
//	        | u32 mode | u32 time | u32* | name's length | name | sum | [u32 size, extra, sum] |
//	block:  | u32 data size | u32 coded size | [sums of the data] | [sums of the coded data] | LZO1X |
//	end:    | u32 0 |
const (
	lzopMagic        = "\x89LZO\x00\r\n\x1a\n"
	lzopVersion094   = 0x0940
	lzopMaxBlockSize = 64 << 20
	lzopMaxFilter    = 16

	lzopDataAdler  = 1 << 0
	lzopCodedAdler = 1 << 1
	lzopHasExtra   = 1 << 6
	lzopDataCRC    = 1 << 8
	lzopCodedCRC   = 1 << 9
	lzopHasFilter  = 1 << 11
	lzopHeaderCRC  = 1 << 12
)

type lzopMember struct {
	fields
	flags  uint32
	filter uint32 // each byte is stored less the one this far before it in its block
	data   []byte
}

func openLzop(s *splitter) (io.Reader, error) {
	m := &lzopMember{fields: fields{input: s.input}}
	m.bytes(len(lzopMagic))
	var header []byte // its flags tell only halfway how it is summed
	field := func(n int) []byte {
		header = append(header, m.bytes(n)...)
		return header[len(header)-n:]
	}
	starred := 0
	if binary.BigEndian.Uint16(field(4)) >= lzopVersion094 {
		starred = 1
	}
	field(2 * starred)
	method := field(1 + starred)[0]
	m.flags = binary.BigEndian.Uint32(field(4))
	if m.flags&lzopHasFilter != 0 {
		m.filter = binary.BigEndian.Uint32(field(4))
	}
	field(8 + 4*starred)
	field(int(field(1)[0]))
	sum := adler32.Checksum(header)
	if m.flags&lzopHeaderCRC != 0 {
		sum = crc32.ChecksumIEEE(header)
	}
	// The methods are three encoders of one format.
	m.expect(m.big32() == sum && 1 <= method && method <= 3 && m.filter <= lzopMaxFilter, errHeader)
	if m.err == nil && m.flags&lzopHasExtra != 0 {
		m.expect(s.input.Discard(int64(m.big32())+4) == nil, streaming.ErrCut)
	}
	return streaming.NewReader(m.next), m.err
}

func (m *lzopMember) next() ([]byte, error) {
	size := m.big32()
	if m.err == nil && size == 0 {
		return nil, io.EOF
	}
	codedSize := m.big32()
	m.expect(size <= lzopMaxBlockSize && 0 < codedSize && codedSize <= size, errHeader)
	dataSums, codedSums := m.readSums(lzopDataAdler, lzopDataCRC), lzopSums{}
	stored := codedSize == size
	if !stored {
		codedSums = m.readSums(lzopCodedAdler, lzopCodedCRC)
	}
	if m.err != nil {
		return nil, m.err
	}
	coded, err := m.input.Take(int(codedSize))
	if err != nil {
		return nil, err
	}
	m.data = slices.Grow(m.data[:0], int(size))[:size]
	if stored {
		copy(m.data, coded)
	} else {
		n, err := lzo.Decoder{}.Decode(m.data, coded)
		m.expect(err == nil, err)
		m.expect(n == len(m.data), errSize)
	}
	if distance := int(m.filter); distance > 0 {
		for i := distance; i < len(m.data); i++ {
			m.data[i] += m.data[i-distance]
		}
	}
	m.expect(codedSums.match(coded) && dataSums.match(m.data), errChecksum)
	if m.err != nil {
		return nil, m.err
	}
	return m.data, nil
}

// lzopSums are nil where a block has none.
type lzopSums struct{ adler, crc *uint32 }

func (m *lzopMember) readSums(adlerFlag, crcFlag uint32) (sums lzopSums) {
	if m.flags&adlerFlag != 0 {
		sums.adler = new(m.big32())
	}
	if m.flags&crcFlag != 0 {
		sums.crc = new(m.big32())
	}
	return sums
}

func (s lzopSums) match(b []byte) bool {
	return (s.adler == nil || *s.adler == adler32.Checksum(b)) && (s.crc == nil || *s.crc == crc32.ChecksumIEEE(b))
}
