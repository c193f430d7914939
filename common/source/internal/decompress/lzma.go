package decompress

import (
	"encoding/binary"
	"io"
	"math"
	"math/bits"

	"github.com/mkimg/mkimg/common/internal/codecs/lzma"
	"github.com/mkimg/mkimg/common/internal/codecs/streaming"
)

// startsLZMA tells a .lzma file by how likely its first fields are:
//
//	| properties | u32 dictionary size | u64 data size, or all ones | 0, as range-coded data begins |
func startsLZMA(head []byte) bool {
	const properties, likelySizes = 9 * 5 * 5, 1 << 40
	if len(head) < 14 || head[0] >= properties || head[13] != 0 {
		return false
	}
	dictionary, size := binary.LittleEndian.Uint32(head[1:]), binary.LittleEndian.Uint64(head[5:])
	if size == math.MaxUint64 {
		return true
	}
	// Encoders round a dictionary to 2^n, to 3×2^n or to whole MiB. Nearly all use one model.
	const usualProperties = 0x5d
	round := dictionary>>bits.TrailingZeros32(dictionary) <= 3 || dictionary%(1<<20) == 0
	return (round || head[0] == usualProperties) && dictionary >= lzma.MinWindow && 0 < size && size < likelySizes
}

func openLZMA(s *splitter) (io.Reader, error) {
	r, err := lzma.NewAloneReader(s.input)
	if err != nil {
		return nil, err
	}
	return streaming.NewReader(r.Next), nil
}

// openLzip reads a member of lzip. Version 0 lacks the last field.
//
//	| magic | version | dictionary size | LZMA with an end marker | CRC-32 | u64 data size | u64 member size |
func openLzip(s *splitter) (io.Reader, error) {
	start := s.input.Offset()
	f := fields{input: s.input}
	header := f.bytes(6)
	// The dictionary is a power of two, less some sixteenths of it.
	version, power, sixteenths := header[4], header[5]&31, uint32(header[5]>>5)
	f.expect(version <= 1 && 12 <= power && power <= 29, errHeader)
	if f.err != nil {
		return nil, f.err
	}
	r := lzma.NewReader(s.input, lzma.Model{ContextBits: 3, PositionBits: 2}, (16-sixteenths)<<(power-4))
	return summed(r.Next, func(crc uint32, size uint64) error {
		f.expect(f.little32() == crc, errChecksum)
		f.expect(binary.LittleEndian.Uint64(f.bytes(8)) == size, errSize)
		if version > 0 {
			memberSize := binary.LittleEndian.Uint64(f.bytes(8))
			f.expect(memberSize == uint64(s.input.Offset()-start), errSize)
		}
		return f.err
	}), nil
}
