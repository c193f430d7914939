package lzma

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/mkimg/mkimg/common/internal/codecs/streaming"
)

// LZMA2 is a run of chunks and a zero byte. Sizes are big-endian and less one.
//
//	stored: | 1 or 2 | u16 size | data |
//	coded:  | kind + top 5 bits of size | u16 size | u16 coded size | [properties] | symbols |
const (
	chunkEnd         = 0x00
	chunkStoredFirst = 0x01 // also empties the dictionary
	chunkStored      = 0x02
	chunkCoded       = 0x80
	chunkNewState    = 0xa0
	chunkNewModel    = 0xc0 // also resets the state
	chunkCodedFirst  = 0xe0 // also brings a model and empties the dictionary

	storedHeaderSize = 3
	codedHeaderSize  = 5
)

var (
	errNoDictionaryReset = errors.New("lzma: first chunk does not reset the dictionary")
	errNoModel           = errors.New("lzma: chunk lacks its properties")
)

// chunk is a parsed LZMA2 chunk.
type chunk struct {
	control    byte
	properties byte
	size       int
	body       []byte // may be shorter than stated, at the end of the input
}

// readChunk returns io.EOF for the byte that ends the chunks.
func readChunk(in *streaming.Input) (chunk, error) {
	first, err := in.Take(1)
	if err != nil {
		return chunk{}, errCut
	}
	c := chunk{control: first[0]}
	headerSize := storedHeaderSize
	switch {
	case c.control == chunkEnd:
		return c, io.EOF
	case c.control >= chunkNewModel:
		headerSize = codedHeaderSize + 1
	case c.control >= chunkCoded:
		headerSize = codedHeaderSize
	case c.control > chunkStored:
		return c, fmt.Errorf("lzma: unknown chunk type %#x", c.control)
	}
	fields, err := in.Take(headerSize - 1)
	if err != nil {
		return c, errCut
	}
	c.size = int(binary.BigEndian.Uint16(fields)) + 1
	bodySize := c.size
	if c.control >= chunkCoded {
		c.size += int(c.control&0x1f) << 16
		bodySize = int(binary.BigEndian.Uint16(fields[2:])) + 1
		c.properties = fields[len(fields)-1]
	}
	c.body = in.Peek(bodySize)
	c.body = c.body[:min(bodySize, len(c.body))]
	in.Skip(len(c.body))
	return c, nil
}

// A ChunkReader expands LZMA2 data, a chunk at a time.
type ChunkReader struct {
	input   *streaming.Input
	decoder *decoder
	model   Model
	// What the chunks so far have brought.
	hasDictionary, hasModel bool
}

// NewChunkReader returns a reader of the LZMA2 data that is next in the input, whose matches must
// reach back at most window bytes.
func NewChunkReader(in *streaming.Input, window uint32) *ChunkReader {
	return &ChunkReader{input: in, decoder: newDecoder(window)}
}

// Release lets another reader have the memory of r, which must not be used again.
func (r *ChunkReader) Release() { r.decoder.release() }

// Expand writes all the data to dst and returns its length. With ErrTooLong, dst is full and holds
// the data's first bytes.
func (r *ChunkReader) Expand(dst []byte) (written int, err error) {
	base := 0 // where the dictionary starts
	for {
		c, err := r.nextChunk()
		if errors.Is(err, io.EOF) {
			return written, nil
		}
		if err != nil {
			return written, err
		}
		if c.emptiesDictionary() {
			base = written
		}
		end, err := r.decoder.expandChunk(dst[base:], written-base, c)
		written = base + end
		if err != nil {
			return written, err
		}
	}
}

// Next returns the data of one chunk, which lies in w, or io.EOF.
func (r *ChunkReader) Next(w *streaming.Window) ([]byte, error) {
	c, err := r.nextChunk()
	if err != nil {
		return nil, err
	}
	if c.emptiesDictionary() {
		w.Reset(r.decoder.window)
	}
	if err := w.MakeRoom(maxChunkData); err != nil {
		return nil, err
	}
	start := w.End
	w.End, err = r.decoder.expandChunk(w.Data, start, c)
	return w.Data[start:w.End], err
}

func (c chunk) emptiesDictionary() bool {
	return c.control == chunkStoredFirst || c.control >= chunkCodedFirst
}

// nextChunk reads a chunk, and makes the resets of the coder that it asks for.
func (r *ChunkReader) nextChunk() (chunk, error) {
	c, err := readChunk(r.input)
	if err != nil {
		return c, err
	}
	if c.emptiesDictionary() {
		r.hasDictionary, r.hasModel = true, false
	}
	if c.control >= chunkNewModel {
		r.model, err = parseProperties(c.properties)
		r.hasModel = true
	}
	switch {
	case err != nil:
		return c, err
	case !r.hasDictionary:
		return c, errNoDictionaryReset
	case c.control >= chunkCoded && !r.hasModel:
		return c, errNoModel
	case c.control >= chunkNewState:
		r.decoder.reset(r.model)
	}
	return c, nil
}

// expandChunk writes c at dst[pos:] and returns the position after it.
func (d *decoder) expandChunk(dst []byte, pos int, c chunk) (int, error) {
	fits := c.size <= len(dst)-pos
	if fits {
		dst = dst[:pos+c.size]
	}
	end, err := d.expandBody(dst, pos, c)
	switch {
	case !fits && (err == nil || errors.Is(err, errLongMatch)):
		return end, ErrTooLong
	case err == nil && c.control >= chunkCoded:
		return end, d.finish()
	}
	return end, err
}

func (d *decoder) expandBody(dst []byte, pos int, c chunk) (int, error) {
	if c.control >= chunkCoded {
		if err := d.startAtZero(c.body); err != nil {
			return pos, err
		}
		return d.expand(dst, pos)
	}
	end := pos + copy(dst[pos:], c.body)
	if end < len(dst) {
		return end, errCut
	}
	return end, nil
}
