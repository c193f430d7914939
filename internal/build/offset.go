package build

import "github.com/mkimg/mkimg/common/pipeline"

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
