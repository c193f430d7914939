package deflate

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/adler32"

	"github.com/klauspost/compress/flate"
)

// An Encoder compresses independent streams. It is not safe for concurrent use.
type Encoder struct {
	framing Framing
	writer  *flate.Writer
	out     bytes.Buffer
}

// NewEncoder returns an encoder for a level from 1 to 9.
func NewEncoder(level int, framing Framing) (*Encoder, error) {
	if level < 1 || level > 9 {
		return nil, fmt.Errorf("deflate: level %d is not between 1 and 9", level)
	}
	w, err := flate.NewWriter(nil, level)
	return &Encoder{framing: framing, writer: w}, err
}

// Encode compresses all of src into dst and returns the stream's length, or 0 if it does not fit.
func (e *Encoder) Encode(dst, src []byte) int {
	e.out.Reset()
	if e.framing == Zlib {
		e.out.WriteString("\x78\x9c")
	}
	e.writer.Reset(&e.out)
	_, _ = e.writer.Write(src)
	_ = e.writer.Close()
	if e.framing == Zlib {
		e.out.Write(binary.BigEndian.AppendUint32(e.out.AvailableBuffer(), adler32.Checksum(src)))
	}
	if e.out.Len() > len(dst) {
		return 0
	}
	n := copy(dst, e.out.Bytes())
	if dst[0] == 0 {
		dst[0] = 8
	}
	return n
}

// Fill compresses as long a prefix of src as fits into dst.
func (e *Encoder) Fill(dst, src []byte) (written, consumed int) {
	for try := min(len(src), len(dst)); try > consumed; {
		if n := e.Encode(dst, src[:try]); n > 0 {
			written, consumed = n, try
			if try = min(len(src), int(int64(try)*int64(len(dst))/int64(n))); try < consumed+consumed/32 && try < len(src) {
				break
			}
		} else if try -= try/16 + 1; try <= consumed {
			break
		}
	}
	return written, consumed
}
