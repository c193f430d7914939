package content

import (
	"bytes"
	"errors"
	"io"
	"sort"

	"github.com/mkimg/mkimg/common/tree"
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

// Run is a range of a sparse file that is stored, from the offset at in its stored bytes on.
type Run struct{ offset, length, at int64 }

func (r Run) end() int64 { return r.offset + r.length }

// RunList is the map of a sparse file. Its runs rise, and none is empty.
type RunList []Run

func (l RunList) With(offset, length int64) RunList {
	if length == 0 {
		return l
	}
	if last := len(l) - 1; last >= 0 && l[last].end() == offset {
		l[last].length += length
		return l
	}
	return append(l, Run{offset, length, l.Stored()})
}

func (l RunList) Stored() int64 {
	if len(l) == 0 {
		return 0
	}
	return l[len(l)-1].at + l[len(l)-1].length
}

// SparseSection is a section that holds only the runs of a file, one after the other.
type SparseSection struct {
	Section
	Runs RunList
}

// Open implements tree.Content.
func (s *SparseSection) Open() (io.ReadCloser, error) { return &sparseReader{SparseSection: s}, nil }

type sparseReader struct {
	*SparseSection
	ReadPosition
}

// runsFrom returns the runs that end after offset.
func (r *sparseReader) runsFrom(offset int64) RunList {
	return r.Runs[sort.Search(len(r.Runs), func(i int) bool { return r.Runs[i].end() > offset }):]
}

func (r *sparseReader) ReadAt(p []byte, offset int64) (int, error) {
	p, eof := Clip(p, offset, r.Size)
	clear(p)
	for _, run := range r.runsFrom(offset) {
		start, end := max(run.offset, offset), min(run.end(), offset+int64(len(p)))
		if start >= end {
			break
		}
		if err := ReadFullAt(r.From, p[start-offset:end-offset], r.Base+run.at+start-run.offset); err != nil {
			return 0, err
		}
	}
	return len(p), eof
}

func (r *sparseReader) Read(p []byte) (int, error) { return r.ReadOn(r, p) }

func (r *sparseReader) NextData(offset int64) (start, end int64, err error) {
	if runs := r.runsFrom(offset); len(runs) > 0 {
		return max(runs[0].offset, offset), runs[0].end(), nil
	}
	return r.Size, r.Size, nil
}

func (r *sparseReader) Close() error { return nil }

// Clip shortens p to what a file of size bytes has at offset, and returns io.EOF if it did.
func Clip(p []byte, offset, size int64) ([]byte, error) {
	if rest := max(size-offset, 0); int64(len(p)) > rest {
		return p[:rest], io.EOF
	}
	return p, nil
}

// ReadPosition is how far an io.ReaderAt has been read as a stream.
type ReadPosition int64

func (at *ReadPosition) ReadOn(r io.ReaderAt, p []byte) (int, error) {
	n, err := r.ReadAt(p, int64(*at))
	*at += ReadPosition(n)
	return n, err
}

// SkipZeros is half of a tree.HoleFinder.
func (at *ReadPosition) SkipZeros(n int64) error {
	*at += ReadPosition(n)
	return nil
}

func ReadFullAt(r io.ReaderAt, p []byte, offset int64) error {
	if len(p) == 0 {
		return nil
	}
	if n, err := r.ReadAt(p, offset); n < len(p) {
		return NoEOF(err)
	}
	return nil
}

// NoEOF returns the error for a read that got too little.
func NoEOF(err error) error {
	if err == nil || errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}

func AllZeros(data []byte) bool {
	return len(data) == 0 || data[0] == 0 && bytes.Equal(data[1:], data[:len(data)-1])
}

// onlyForward hides ReadAt.
type onlyForward struct {
	sparseStream
}

type sparseStream interface {
	io.Reader
	tree.HoleFinder
}

// Stream returns a reader for runs that can be read only in order.
func (s *SparseSection) Stream() io.Reader { return onlyForward{&sparseReader{SparseSection: s}} }
