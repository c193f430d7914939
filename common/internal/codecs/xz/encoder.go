package xz

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/mkimg/mkimg/common/internal/codecs/lzma"
)

// Options configure an Encoder.
type Options struct {
	// Options.Window also bounds the dictionary that a stream declares.
	lzma.Options
	// Filters are the converters to choose from. A block gets at most one.
	Filters []Filter
}

// An Encoder writes each block as a stream of its own with a CRC-32, which is what Linux reads.
// What it writes depends only on its Options and the arguments of the call.
type Encoder struct {
	lzma *lzma.Encoder
	// windowCode declares the largest dictionary.
	windowCode byte
	chooser    filterChooser
	converted  []byte
	frame      [2 * (headerSize + footerSize)]byte
	record     [2 * binary.MaxVarintLen64]byte
}

// NewEncoder returns an encoder for o.
func NewEncoder(o Options) (*Encoder, error) {
	for _, f := range o.Filters {
		if !f.converts() {
			return nil, fmt.Errorf("xz: %v is not a branch converter", f)
		}
	}
	e := &Encoder{chooser: filterChooser{filters: slices.Clone(o.Filters)}}
	if o.Window == 0 || o.Window > lzma.MaxWindow {
		o.Window = lzma.MaxWindow
	}
	// A stream can declare only some sizes, so the window shrinks to one of them.
	for int(dictionarySize(e.windowCode+1)) <= o.Window {
		e.windowCode++
	}
	o.Window = min(o.Window, int(dictionarySize(e.windowCode)))
	var err error
	e.lzma, err = lzma.NewEncoder(o.Options)
	if err != nil {
		return nil, err
	}
	return e, nil
}

// Encode writes all of src to dst and returns the stream's length, or 0 if it does not fit.
func (e *Encoder) Encode(dst, src []byte) int {
	filter, data := e.chooser.choose(src), src
	if filter != NoFilter {
		e.converted = append(e.converted[:0], src...)
		data = e.converted
		filter.convert(data, toAbsolute)
	}
	head := appendBlockHeader(appendHeader(e.frame[:0], CheckCRC32), filter, e.dictionaryCode(len(src)))
	start := copy(dst, head)
	coded := e.lzma.EncodeChunks(dst[start:], data)
	end := start + coded

	tail := appendCRC(append(e.frame[:0], zeros[:padding(coded)]...), src)
	tail = appendTrailer(tail, CheckCRC32, 1, appendRecord(e.record[:0], int64(end-headerSize+crcSize), int64(len(src))))
	if coded == 0 || len(tail) > len(dst)-end {
		return 0
	}
	return end + copy(dst[end:], tail)
}

// dictionaryCode declares no more than size bytes can use, since decoders allocate what they are
// told and Linux refuses more than it has.
func (e *Encoder) dictionaryCode(size int) byte {
	code := byte(0)
	for code < e.windowCode && int(dictionarySize(code)) < size {
		code++
	}
	return code
}
