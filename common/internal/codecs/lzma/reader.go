package lzma

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/mkimg/mkimg/common/internal/codecs/streaming"
)

const (
	// pieceSize is the most that a Reader expands at once, but for the rest of a match.
	pieceSize = 1 << 20
	// symbolMargin is more input than any one symbol takes.
	symbolMargin = 32
	// flushLength marks a place where lzip's encoder started its range coder again.
	flushLength = minMatch + 1
)

// A Reader expands one stream of plain LZMA, of any length, as .lzma and lzip files hold it.
type Reader struct {
	input   *streaming.Input
	decoder decoder
	window  streaming.Window
	left    uint64 // of the data, or unknownSize
	started bool   // the range decoder has read its preamble
}

// NewReader returns a reader of the range-coded symbols that are next in the input, and close with
// an end marker.
func NewReader(in *streaming.Input, m Model, window uint32) *Reader {
	r := &Reader{input: in, left: unknownSize}
	r.decoder.window = max(window, MinWindow)
	r.decoder.reset(m)
	r.window.Reset(r.decoder.window)
	return r
}

// NewAloneReader returns a reader of the .lzma stream that is next in the input.
func NewAloneReader(in *streaming.Input) (*Reader, error) {
	header, err := in.Take(aloneHeaderSize)
	if err != nil {
		return nil, errCut
	}
	m := unpackProperties(header[0])
	if m.PositionBits > maxPositionBits {
		return nil, fmt.Errorf("lzma: properties %#x are out of range", header[0])
	}
	r := NewReader(in, m, binary.LittleEndian.Uint32(header[1:]))
	r.left = binary.LittleEndian.Uint64(header[5:])
	return r, nil
}

// Next returns more of the data, which is valid until the next call. With the last of it comes
// io.EOF, and the input then stands just after the stream.
func (r *Reader) Next() ([]byte, error) {
	d, w := &r.decoder, &r.window
	if err := w.MakeRoom(pieceSize + maxMatch); err != nil {
		return nil, err
	}
	// A symbol cannot be left half read, so only the input's very end may come within the margin.
	d.src, d.next = r.input.Peek(rangeStart+symbolMargin), 0
	lastInput := len(d.src) - symbolMargin
	if lastInput < rangeStart {
		lastInput = math.MaxInt
	}
	if !r.started {
		if err := d.startAtZero(d.src); err != nil {
			return nil, err
		}
		r.started = true
	}
	start := w.End
	var err error
	if r.left == 0 {
		err = r.endAtSize()
	} else {
		dst := w.Data[:start+int(min(r.left, pieceSize+maxMatch))]
		w.End, err = d.expandUntil(dst, start, min(len(dst), start+pieceSize), lastInput)
	}
	if r.left != unknownSize {
		r.left -= uint64(w.End - start)
	}
	if errors.Is(err, errEndMarker) {
		err = r.endAtMarker()
	}
	r.input.Skip(min(d.next, len(d.src)))
	return w.Data[start:w.End], err
}

// endAtSize follows the last byte of a stream that states its size. A marker may still come.
func (r *Reader) endAtSize() error {
	d := &r.decoder
	switch {
	case d.flushed():
		return io.EOF
	case d.readEndMarker(r.window.End):
		return errEndMarker
	case d.overrun():
		return errCut
	}
	return errBadEnd
}

func (r *Reader) endAtMarker() error {
	d := &r.decoder
	switch flushed := d.flushed(); {
	case d.overrun():
		return errCut
	case !flushed || r.left != 0 && r.left != unknownSize:
		return errBadEnd
	case d.markerLength == flushLength:
		r.started = false
		return nil
	}
	return io.EOF
}
