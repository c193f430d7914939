package spool

import (
	"fmt"
	"io"
	"sync"

	"github.com/mkimg/mkimg/common/source/internal/content"
	"github.com/mkimg/mkimg/common/source/internal/slab"
	"github.com/mkimg/mkimg/common/tree"
)

const (
	spoolBuffer = 1 << 20
	spoolChunk  = 64 << 10
)

// Spool keeps the data of streams. One goroutine adds to it while any may read. It makes no file
// until its buffer is full.
type Spool struct {
	newFile  func() (File, error)
	chunk    []byte
	sections slab.Of[content.Section]

	mu      sync.RWMutex
	file    File
	flushed int64
	buffer  []byte // the bytes from flushed on
}

// Add copies size bytes of r, less its holes.
func (s *Spool) Add(size int64, r io.Reader) (tree.Content, error) {
	if s.chunk == nil {
		s.chunk = make([]byte, spoolChunk)
	}
	holes, _ := r.(tree.HoleFinder)
	base := s.Size()
	var few [1]content.Run
	runs := content.RunList(few[:0])
	for offset, end := int64(0), int64(0); offset < size; {
		if offset == end {
			var err error
			if offset, end, err = skipHole(holes, offset, size); err != nil {
				return nil, err
			}
			continue
		}
		chunk := s.chunk[:min(end-offset, spoolChunk)]
		if _, err := io.ReadFull(r, chunk); err != nil {
			return nil, content.NoEOF(err)
		}
		if _, err := s.Write(chunk); err != nil {
			return nil, err
		}
		runs = runs.With(offset, int64(len(chunk)))
		offset += int64(len(chunk))
	}
	whole := content.Section{From: s, Base: base, Size: size}
	if runs.Stored() == size {
		return s.sections.Add(whole), nil
	}
	return &content.SparseSection{Section: whole, Runs: append(content.RunList{}, runs...)}, nil
}

// AddAll copies r to its end.
func (s *Spool) AddAll(r io.Reader) (content.Blob, error) {
	base := s.Size()
	size, err := io.Copy(s, r)
	return content.Blob{File: io.NewSectionReader(s, base, size), Size: size}, err
}

// skipHole moves a stream that is at offset to its next data, and returns the range of that.
func skipHole(holes tree.HoleFinder, offset, size int64) (start, end int64, err error) {
	if holes == nil {
		return offset, size, nil
	}
	if start, end, err = holes.NextData(offset); err != nil {
		return 0, 0, err
	}
	start = min(max(start, offset), size)
	return start, min(max(end, start+1), size), holes.SkipZeros(start - offset)
}

// Size returns the bytes written. Only the goroutine that writes may ask.
func (s *Spool) Size() int64 { return s.flushed + int64(len(s.buffer)) }

// Write appends p.
func (s *Spool) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.buffer)+len(p) > spoolBuffer {
		if err := s.flush(); err != nil {
			return 0, fmt.Errorf("temporary file: %w", err)
		}
	}
	s.buffer = append(s.buffer, p...)
	return len(p), nil
}

func (s *Spool) flush() error {
	if s.file == nil {
		newFile := s.newFile
		if newFile == nil {
			newFile = newTempFile
		}
		file, err := newFile()
		if err != nil {
			return err
		}
		s.file = file
	}
	skipped := 0
	if len(s.buffer) > 0 && content.AllZeros(s.buffer) {
		skipped = len(s.buffer) - 1 // a hole takes no room
	}
	if _, err := s.file.WriteAt(s.buffer[skipped:], s.flushed+int64(skipped)); err != nil {
		return err
	}
	s.flushed, s.buffer = s.Size(), s.buffer[:0]
	return nil
}

// ReadAt reads what was written.
func (s *Spool) ReadAt(p []byte, offset int64) (int, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	n := int(min(max(s.flushed-offset, 0), int64(len(p))))
	if n > 0 {
		if err := content.ReadFullAt(s.file, p[:n], offset); err != nil {
			return 0, fmt.Errorf("temporary file: %w", err)
		}
	}
	if start := offset + int64(n) - s.flushed; start >= 0 && start < int64(len(s.buffer)) {
		n += copy(p[n:], s.buffer[start:])
	}
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

// Close discards the data.
func (s *Spool) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	file := s.file
	s.file, s.flushed, s.buffer = nil, 0, nil
	if file == nil {
		return nil
	}
	return file.Close()
}

// File is a temporary file that is gone once it is closed.
type File interface {
	io.ReaderAt
	io.WriterAt
	io.Closer
}

// New returns an empty spool. If newFile is nil, its file is made in os.TempDir.
func New(newFile func() (File, error)) *Spool { return &Spool{newFile: newFile} }
