package source

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"

	"github.com/mkimg/mkimg/common/tree"
)

// Scratch is a temporary file that is gone once it is closed. What was skipped in writing reads as
// zeros.
type Scratch interface {
	io.ReaderAt
	io.WriterAt
	io.Closer
}

const (
	spoolBuffer = 1 << 20
	spoolChunk  = 64 << 10
)

// spool keeps the data of streams. One goroutine adds to it while any may read. It makes no file
// until its buffer is full.
type spool struct {
	newScratch func() (Scratch, error)
	chunk      []byte
	sections   slab[section]

	mu      sync.RWMutex
	file    Scratch
	flushed int64
	buffer  []byte // the bytes from flushed on
}

// add copies size bytes of r, less its holes.
func (s *spool) add(size int64, r io.Reader) (tree.Content, error) {
	if s.chunk == nil {
		s.chunk = make([]byte, spoolChunk)
	}
	holes, _ := r.(tree.HoleFinder)
	base := s.size()
	var few [1]run
	runs := runList(few[:0])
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
			return nil, noEOF(err)
		}
		if _, err := s.Write(chunk); err != nil {
			return nil, err
		}
		runs = runs.with(offset, int64(len(chunk)))
		offset += int64(len(chunk))
	}
	whole := section{from: s, base: base, size: size}
	if runs.stored() == size {
		return s.sections.add(whole), nil
	}
	return &sparseSection{whole, append(runList{}, runs...)}, nil
}

// addAll copies r to its end.
func (s *spool) addAll(r io.Reader) (blob, error) {
	base := s.size()
	size, err := io.Copy(s, r)
	return blob{file: io.NewSectionReader(s, base, size), size: size}, err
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

func (s *spool) size() int64 { return s.flushed + int64(len(s.buffer)) }

// Write appends p.
func (s *spool) Write(p []byte) (int, error) {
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

func (s *spool) flush() error {
	if s.file == nil {
		newScratch := s.newScratch
		if newScratch == nil {
			newScratch = newTempFile
		}
		file, err := newScratch()
		if err != nil {
			return err
		}
		s.file = file
	}
	skipped := 0
	if len(s.buffer) > 0 && allZeros(s.buffer) {
		skipped = len(s.buffer) - 1 // a hole takes no room
	}
	if _, err := s.file.WriteAt(s.buffer[skipped:], s.flushed+int64(skipped)); err != nil {
		return err
	}
	s.flushed, s.buffer = s.size(), s.buffer[:0]
	return nil
}

// ReadAt reads what was written.
func (s *spool) ReadAt(p []byte, offset int64) (int, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	n := int(min(max(s.flushed-offset, 0), int64(len(p))))
	if n > 0 {
		if err := readFullAt(s.file, p[:n], offset); err != nil {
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
func (s *spool) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	file := s.file
	s.file, s.flushed, s.buffer = nil, 0, nil
	if file == nil {
		return nil
	}
	return file.Close()
}

func newTempFile() (Scratch, error) {
	file, err := os.CreateTemp("", "mkimg-")
	if err != nil {
		return nil, err
	}
	if os.Remove(file.Name()) != nil { // Windows removes no open file
		return removedOnClose{file}, nil
	}
	return file, nil
}

type removedOnClose struct{ *os.File }

func (f removedOnClose) Close() error { return errors.Join(f.File.Close(), os.Remove(f.Name())) }

func allZeros(data []byte) bool {
	return len(data) == 0 || data[0] == 0 && bytes.Equal(data[1:], data[:len(data)-1])
}
