package lzma

import (
	"encoding/binary"
	"errors"
	"fmt"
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
	length     int    // of the header and the stated body
}

func parseChunk(src []byte) (chunk, error) {
	c := chunk{control: src[0]}
	header := storedHeaderSize
	switch {
	case c.control >= chunkNewModel:
		header = codedHeaderSize + 1
	case c.control >= chunkCoded:
		header = codedHeaderSize
	case c.control > chunkStored:
		return c, fmt.Errorf("lzma: unknown chunk type %#x", c.control)
	}
	if len(src) < header {
		return c, errCut
	}
	c.size = int(binary.BigEndian.Uint16(src[1:])) + 1
	c.length = header + c.size
	if c.control >= chunkCoded {
		c.size += int(c.control&0x1f) << 16
		c.length = header + int(binary.BigEndian.Uint16(src[3:])) + 1
		c.properties = src[header-1]
	}
	c.body = src[header:min(c.length, len(src))]
	return c, nil
}

// DecodeChunks expands the LZMA2 data at the start of src, whose matches must reach back at most
// window bytes. It returns the bytes written and read. With ErrTooLong, dst is full and holds the
// data's first bytes.
func DecodeChunks(dst, src []byte, window uint32) (written, read int, err error) {
	d := newDecoder(window)
	defer d.release()
	var (
		base     int // where the dictionary starts in dst
		model    Model
		hasModel bool
	)
	for read < len(src) {
		if src[read] == chunkEnd {
			return written, read + 1, nil
		}
		c, err := parseChunk(src[read:])
		if err != nil {
			return written, read, err
		}
		if c.control == chunkStoredFirst || c.control >= chunkCodedFirst {
			base, hasModel = written, false
		} else if read == 0 {
			return 0, 0, errNoDictionaryReset
		}
		if c.control >= chunkNewModel {
			if model, err = parseProperties(c.properties); err != nil {
				return written, read, err
			}
			hasModel = true
		}
		if c.control >= chunkCoded && !hasModel {
			return written, read, errNoModel
		}
		if c.control >= chunkNewState {
			d.reset(model)
		}
		n, err := d.expandChunk(dst[base:], written-base, c)
		if written = base + n; err != nil {
			return written, read, err
		}
		read += c.length
	}
	return written, len(src), errCut
}

// expandChunk writes c at dst[pos:] and returns the position after it.
func (d *decoder) expandChunk(dst []byte, pos int, c chunk) (int, error) {
	fits := c.size <= len(dst)-pos
	if fits {
		dst = dst[:pos+c.size]
	}
	var err error
	if c.control < chunkCoded {
		if pos += copy(dst[pos:], c.body); pos < len(dst) {
			err = errCut
		}
	} else if err = d.startAtZero(c.body); err == nil {
		if pos, err = d.expand(dst, pos); err == nil && fits {
			err = d.finish()
		}
	}
	if !fits && (err == nil || errors.Is(err, errLongMatch)) {
		err = ErrTooLong
	}
	return pos, err
}
