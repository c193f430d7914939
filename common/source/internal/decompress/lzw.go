package decompress

import (
	"errors"
	"io"
	"slices"

	"github.com/mkimg/mkimg/common/internal/codecs/streaming"
)

// A .Z file of compress is a magic number, a byte of flags and Lempel-Ziv-Welch codes up to the end
// of the input. It has neither a size nor a checksum.
//
// The standard library's compress/lzw is another dialect. Here codes grow to 16 bits, and come in
// groups of eight: when their width changes, the rest of the group is padding.
const (
	lzwWidthMask = 0x1f
	lzwCanClear  = 0x80

	lzwFirstWidth = 9
	lzwMaxWidth   = 16
	lzwLiterals   = 256
	lzwClear      = 256 // empties the table, if the flags allow it
	lzwNoCode     = -1

	lzwPieceSize = 128 << 10
)

var errLZWCode = errors.New("a code is not in the table")

type lzwDecoder struct {
	input           *streaming.Input
	canClear        bool
	width, maxWidth int
	free            int // the code of the next entry
	previous        int
	first           byte // of the previous code's string
	piece           []byte
	// An entry's string is that of an earlier code, and one more byte.
	prefix [1 << lzwMaxWidth]uint16
	suffix [1 << lzwMaxWidth]byte
}

func openLZW(s *splitter) (io.Reader, error) {
	header, err := s.input.Take(3)
	if err != nil {
		return nil, err
	}
	d := &lzwDecoder{input: s.input, canClear: header[2]&lzwCanClear != 0, maxWidth: int(header[2] & lzwWidthMask)}
	if d.maxWidth < lzwFirstWidth || d.maxWidth > lzwMaxWidth {
		return nil, errHeader
	}
	d.clear()
	return streaming.NewReader(d.next), nil
}

func (d *lzwDecoder) clear() {
	d.width, d.free, d.previous = lzwFirstWidth, lzwLiterals, lzwNoCode
	if d.canClear {
		d.free++
	}
}

func (d *lzwDecoder) next() (_ []byte, err error) {
	for d.piece = d.piece[:0]; len(d.piece) < lzwPieceSize && err == nil; {
		err = d.readGroup()
	}
	return d.piece, err
}

func (d *lzwDecoder) readGroup() error {
	var group [lzwMaxWidth + 2]byte
	size := copy(group[:d.width], d.input.Peek(d.width))
	if size == 0 {
		return io.EOF
	}
	d.input.Skip(size)
	for bit := 0; bit+d.width <= 8*size; bit += d.width {
		b := group[bit/8:]
		code := (int(b[0]) | int(b[1])<<8 | int(b[2])<<16) >> (bit % 8) & (1<<d.width - 1)
		if code == lzwClear && d.canClear {
			d.clear()
			return nil
		}
		if code > d.free || code == d.free && (d.previous == lzwNoCode || d.free == 1<<d.maxWidth) {
			return errLZWCode
		}
		d.expand(code)
		// The tools widen the first width even if it is the last that the flags allow.
		if d.free == 1<<d.width && d.width < max(d.maxWidth, lzwFirstWidth+1) {
			d.width++
			return nil
		}
	}
	return nil
}

// expand writes the string of code, and enters the previous string with this one's first byte.
func (d *lzwDecoder) expand(code int) {
	start, link := len(d.piece), code
	if code == d.free { // the very entry that is being made
		d.piece, link = append(d.piece, d.first), d.previous
	}
	for ; link >= lzwLiterals; link = int(d.prefix[link]) {
		d.piece = append(d.piece, d.suffix[link])
	}
	d.first = byte(link)
	d.piece = append(d.piece, d.first)
	slices.Reverse(d.piece[start:])
	if d.previous != lzwNoCode && d.free < 1<<d.maxWidth {
		d.prefix[d.free], d.suffix[d.free] = uint16(d.previous), d.first
		d.free++
	}
	d.previous = code
}
