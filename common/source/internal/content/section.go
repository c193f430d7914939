package content

import (
	"io"
)

// Section is file data that lies in one piece in an archive or a spool.
type Section struct {
	From       io.ReaderAt
	Base, Size int64
}

// Open implements tree.Content.
func (s *Section) Open() (io.ReadCloser, error) { return &sectionReader{Section: s}, nil }

type sectionReader struct {
	*Section
	ReadPosition
}

func (r *sectionReader) ReadAt(p []byte, offset int64) (int, error) {
	p, eof := Clip(p, offset, r.Size)
	if err := ReadFullAt(r.From, p, r.Base+offset); err != nil {
		return 0, err
	}
	return len(p), eof
}

func (r *sectionReader) Read(p []byte) (int, error) { return r.ReadOn(r, p) }

func (r *sectionReader) Close() error { return nil }
