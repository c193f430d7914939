package build

import (
	"errors"
	"fmt"
	"io"

	"github.com/mkimg/mkimg/common/pipeline"
)

// writePreamble fills the bytes before the image.
func (r *run) writePreamble(out io.WriterAt) error {
	from := r.Preamble
	if from == nil {
		from = zeroReader{}
	}
	n, err := io.CopyN(io.NewOffsetWriter(out, 0), from, r.Offset)
	if errors.Is(err, io.EOF) {
		return fmt.Errorf("the preamble ends after %d bytes, and the image's offset is %d", n, r.Offset)
	}
	return err
}

// shiftedOutput puts an image after other bytes.
type shiftedOutput struct {
	out    pipeline.Output
	offset int64
}

func (s shiftedOutput) ReadAt(p []byte, at int64) (int, error)  { return s.out.ReadAt(p, s.offset+at) }
func (s shiftedOutput) WriteAt(p []byte, at int64) (int, error) { return s.out.WriteAt(p, s.offset+at) }

type zeroReader struct{}

func (zeroReader) Read(p []byte) (int, error) {
	clear(p)
	return len(p), nil
}
