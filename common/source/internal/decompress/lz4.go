package decompress

import (
	"cmp"
	"encoding/binary"
	"io"

	"github.com/OneOfOne/xxhash"

	"github.com/mkimg/mkimg/common/internal/codecs/lz4"
	"github.com/mkimg/mkimg/common/internal/codecs/streaming"
)

// An LZ4 frame, in which the flags say which of the bracketed fields there are. Sums are XXH32.
//
//	frame: | magic | flags | block size | [u64 size] | [u32 dictionary] | a byte of sum | blocks | u32 0 | [sum] |
//	block: | stored:1 size:31 | data | [sum of that data] |
const (
	lz4HasDictionary = 1 << 0
	lz4HasSum        = 1 << 2
	lz4HasSize       = 1 << 3
	lz4HasBlockSums  = 1 << 4
	lz4Independent   = 1 << 5 // no block refers to those before it
	lz4FixedFlags    = 0b1100_0010
	lz4Version       = 0b0100_0000

	lz4Stored = 1 << 31
	lz4Reach  = 64 << 10
)

type lz4Frame struct {
	fields
	flags         byte
	blockSize     int
	stated, total uint64
	content       *xxhash.XXHash32
	window        *streaming.Window
}

func openLZ4(s *splitter) (io.Reader, error) {
	f := &lz4Frame{fields: fields{input: s.input}, content: xxhash.New32(), window: s.window()}
	f.bytes(4)
	headerSum := xxhash.New32()
	f.sum = headerSum
	f.flags = f.byte()
	sizeCode := f.byte()
	f.expect(f.flags&lz4FixedFlags == lz4Version && sizeCode&0b1100_1111 == 0b0100_0000, errHeader)
	f.blockSize = 64 << 10 << (sizeCode >> 4 & 3 * 2)
	if f.flags&lz4HasSize != 0 {
		f.stated = binary.LittleEndian.Uint64(f.bytes(8))
	}
	if f.flags&lz4HasDictionary != 0 {
		f.bytes(4) // a block that needs it is refused
	}
	f.sum = nil
	f.expect(f.byte() == byte(headerSum.Sum32()>>8), errHeader)
	f.window.Reset(lz4Reach)
	return atEnd(streaming.NewReader(f.next), func() { s.windows.Put(f.window) }), f.err
}

func (f *lz4Frame) next() ([]byte, error) {
	header := f.little32()
	if header == 0 {
		return nil, f.finish()
	}
	size := int(header &^ lz4Stored)
	if size > f.blockSize {
		return nil, errHeader
	}
	if f.flags&lz4Independent != 0 {
		f.window.Reset(0)
	}
	block := f.bytes(size)
	var sum uint32
	if f.flags&lz4HasBlockSums != 0 {
		sum = xxhash.Checksum32(block)
	}
	if f.err != nil {
		return nil, f.err
	}
	data, err := expandLZ4(f.window, block, f.blockSize, header&lz4Stored != 0)
	if f.flags&lz4HasBlockSums != 0 {
		f.expect(f.little32() == sum, errChecksum)
	}
	if f.flags&lz4HasSum != 0 {
		_, _ = f.content.Write(data) // a hash cannot fail
	}
	f.total += uint64(len(data))
	f.expect(err == nil, err)
	if f.err != nil {
		return nil, f.err
	}
	return data, nil
}

func (f *lz4Frame) finish() error {
	f.expect(f.flags&lz4HasSize == 0 || f.total == f.stated, errSize)
	if f.flags&lz4HasSum != 0 {
		f.expect(f.little32() == f.content.Sum32(), errChecksum)
	}
	return cmp.Or(f.err, io.EOF)
}

// expandLZ4 adds the data of a block, at most limit bytes, to w and returns it.
func expandLZ4(w *streaming.Window, block []byte, limit int, stored bool) (_ []byte, err error) {
	if err := w.MakeRoom(limit); err != nil {
		return nil, err
	}
	start := w.End
	if stored {
		w.End += copy(w.Data[start:], block)
	} else {
		w.End, err = lz4.DecodeAfter(w.Data[:start+limit], block, start)
	}
	return w.Data[start:w.End], err
}

// A legacy frame, as in Linux's own images, is a magic number and independent blocks, each after
// its u32 size. It ends where no such size can stand: at the input's end, padding or a magic number.
const (
	legacyLZ4BlockSize = 8 << 20
	legacyLZ4Bound     = legacyLZ4BlockSize + legacyLZ4BlockSize/255 + 16
)

func openLegacyLZ4(s *splitter) (io.Reader, error) {
	in, w := s.input, s.window()
	in.Skip(4)
	next := func() ([]byte, error) {
		var field [4]byte
		copy(field[:], in.Peek(len(field)))
		size := binary.LittleEndian.Uint32(field[:])
		if size == 0 || size > legacyLZ4Bound {
			return nil, io.EOF
		}
		block, err := in.Take(len(field) + int(size))
		if err != nil {
			return nil, err
		}
		w.Reset(0)
		return expandLZ4(w, block[len(field):], legacyLZ4BlockSize, false)
	}
	return atEnd(streaming.NewReader(next), func() { s.windows.Put(w) }), nil
}
