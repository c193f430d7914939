package source

import (
	"errors"
	"io"
	"sort"
)

// section is file data that lies in one piece in an archive or a spool.
type section struct {
	from       io.ReaderAt
	base, size int64
}

// Open implements tree.Content.
func (s *section) Open() (io.ReadCloser, error) { return &sectionReader{section: s}, nil }

type sectionReader struct {
	*section
	readPosition
}

func (r *sectionReader) ReadAt(p []byte, offset int64) (int, error) {
	p, eof := clip(p, offset, r.size)
	if err := readFullAt(r.from, p, r.base+offset); err != nil {
		return 0, err
	}
	return len(p), eof
}

func (r *sectionReader) Read(p []byte) (int, error) { return r.readOn(r, p) }

func (r *sectionReader) Close() error { return nil }

// run is a range of a sparse file that is stored, from the offset at in its stored bytes on.
type run struct{ offset, length, at int64 }

func (r run) end() int64 { return r.offset + r.length }

// runList is the map of a sparse file. Its runs rise, and none is empty.
type runList []run

func (l runList) with(offset, length int64) runList {
	if length == 0 {
		return l
	}
	if last := len(l) - 1; last >= 0 && l[last].end() == offset {
		l[last].length += length
		return l
	}
	return append(l, run{offset, length, l.stored()})
}

func (l runList) stored() int64 {
	if len(l) == 0 {
		return 0
	}
	return l[len(l)-1].at + l[len(l)-1].length
}

// sparseSection is a section that holds only the runs of a file, one after the other.
type sparseSection struct {
	section
	runs runList
}

// Open implements tree.Content.
func (s *sparseSection) Open() (io.ReadCloser, error) { return &sparseReader{sparseSection: s}, nil }

type sparseReader struct {
	*sparseSection
	readPosition
}

// runsFrom returns the runs that end after offset.
func (r *sparseReader) runsFrom(offset int64) runList {
	return r.runs[sort.Search(len(r.runs), func(i int) bool { return r.runs[i].end() > offset }):]
}

func (r *sparseReader) ReadAt(p []byte, offset int64) (int, error) {
	p, eof := clip(p, offset, r.size)
	clear(p)
	for _, run := range r.runsFrom(offset) {
		start, end := max(run.offset, offset), min(run.end(), offset+int64(len(p)))
		if start >= end {
			break
		}
		if err := readFullAt(r.from, p[start-offset:end-offset], r.base+run.at+start-run.offset); err != nil {
			return 0, err
		}
	}
	return len(p), eof
}

func (r *sparseReader) Read(p []byte) (int, error) { return r.readOn(r, p) }

func (r *sparseReader) NextData(offset int64) (start, end int64, err error) {
	if runs := r.runsFrom(offset); len(runs) > 0 {
		return max(runs[0].offset, offset), runs[0].end(), nil
	}
	return r.size, r.size, nil
}

func (r *sparseReader) Close() error { return nil }

// clip shortens p to what a file of size bytes has at offset, and returns io.EOF if it did.
func clip(p []byte, offset, size int64) ([]byte, error) {
	if rest := max(size-offset, 0); int64(len(p)) > rest {
		return p[:rest], io.EOF
	}
	return p, nil
}

// readPosition is how far an io.ReaderAt has been read as a stream.
type readPosition int64

func (at *readPosition) readOn(r io.ReaderAt, p []byte) (int, error) {
	n, err := r.ReadAt(p, int64(*at))
	*at += readPosition(n)
	return n, err
}

// SkipZeros is half of a tree.HoleFinder.
func (at *readPosition) SkipZeros(n int64) error {
	*at += readPosition(n)
	return nil
}

func readFullAt(r io.ReaderAt, p []byte, offset int64) error {
	if len(p) == 0 {
		return nil
	}
	if n, err := r.ReadAt(p, offset); n < len(p) {
		return noEOF(err)
	}
	return nil
}

// noEOF returns the error for a read that got too little.
func noEOF(err error) error {
	if err == nil || errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}
