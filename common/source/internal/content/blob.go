package content

import (
	"context"
	"errors"
	"io"
	"os"
)

// Blob is bytes that may be compressed: a file, or else a stream.
type Blob struct {
	File   io.ReaderAt
	Size   int64
	Stream io.Reader
}

// ArchiveFile is a file that names itself when it turns out shorter than it was.
type ArchiveFile struct {
	File  *os.File
	Start int64
}

// ReadAt counts offsets from Start.
func (f *ArchiveFile) ReadAt(p []byte, offset int64) (int, error) {
	n, err := f.File.ReadAt(p, f.Start+offset)
	if errors.Is(err, io.EOF) {
		err = &os.PathError{Op: "read", Path: f.File.Name(), Err: ErrChanged}
	}
	return n, err
}

// ErrChanged tells that a file is no longer what it was when it was first seen.
var ErrChanged = errors.New("the file changed while it was read")

// WatchedReader ends with its context, and remembers its failure.
type WatchedReader struct {
	Ctx  context.Context
	From io.Reader
	Err  error
}

// Read implements io.Reader.
func (r *WatchedReader) Read(p []byte) (int, error) {
	if r.Err == nil {
		r.Err = context.Cause(r.Ctx)
	}
	if r.Err != nil {
		return 0, r.Err
	}
	n, err := r.From.Read(p)
	if err != nil && err != io.EOF {
		r.Err = err
	}
	return n, err
}
