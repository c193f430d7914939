package content

import (
	"io"
	"sort"

	"github.com/mkimg/mkimg/common/tree"
)

// Run is a range of a sparse file that is stored, from the offset at in its stored bytes on.
type Run struct{ offset, length, at int64 }

func (r Run) end() int64 { return r.offset + r.length }

// RunList is the map of a sparse file. Its runs rise, and none is empty.
type RunList []Run

// With returns the list with a run added at its end.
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

// Stored returns the bytes in all runs.
func (l RunList) Stored() int64 {
	if len(l) == 0 {
		return 0
	}
	return l[len(l)-1].at + l[len(l)-1].length
}

// SparseSection is a section that holds only the runs of a file, one after the other:
//
//	the file    |aaaa|  hole  |bb|    hole    |
//	stored      |aaaa|bb|
//	Runs        {offset 0, length 4, at 0}, {offset 12, length 2, at 4}
type SparseSection struct {
	Section
	Runs RunList
}

// Open implements tree.Content.
func (s *SparseSection) Open() (io.ReadCloser, error) { return &sparseReader{SparseSection: s}, nil }

// Stream returns a reader for runs that can be read only in order.
func (s *SparseSection) Stream() io.Reader { return onlyForward{&sparseReader{SparseSection: s}} }

// onlyForward hides ReadAt.
type onlyForward struct {
	sparseStream
}

type sparseStream interface {
	io.Reader
	tree.HoleFinder
}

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
