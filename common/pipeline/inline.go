package pipeline

import (
	"fmt"
	"io"
)

// Scratch is a temporary file. Closing it discards it.
type Scratch interface {
	io.ReaderAt
	io.WriterAt
	io.Closer
}

const (
	inlinePage = 1 << 20
	// inlinePagesInMemory bounds the memory that inline data takes; the rest waits in a Scratch.
	inlinePagesInMemory = 48
)

// inlineStore keeps the ends of files until the format writes their inodes.
type inlineStore struct {
	newScratch func() (Scratch, error)
	inMemory   int // pages
	scratch    Scratch
	pages      [][]byte // nil for those in scratch; the last one is being filled
}

func (s *inlineStore) add(data []byte) (offset int64, err error) {
	if len(s.pages) == 0 || len(s.pages[len(s.pages)-1])+len(data) > inlinePage {
		if err := s.turnPage(); err != nil {
			return 0, err
		}
	}
	last := len(s.pages) - 1
	offset = int64(last)*inlinePage + int64(len(s.pages[last]))
	s.pages[last] = append(s.pages[last], data...)
	return offset, nil
}

func (s *inlineStore) turnPage() (err error) {
	if len(s.pages) <= s.inMemory || s.newScratch == nil {
		s.pages = append(s.pages, make([]byte, 0, inlinePage))
		return nil
	}
	if s.scratch == nil {
		if s.scratch, err = s.newScratch(); err != nil {
			return fmt.Errorf("keep inline data: %w", err)
		}
	}
	last := len(s.pages) - 1
	page := s.pages[last]
	if _, err := s.scratch.WriteAt(page, int64(last)*inlinePage); err != nil {
		return fmt.Errorf("keep inline data: %w", err)
	}
	s.pages[last] = nil
	s.pages = append(s.pages, page[:0])
	return nil
}

func (s *inlineStore) read(dst []byte, offset int64) error {
	if page := s.pages[offset/inlinePage]; page != nil {
		copy(dst, page[offset%inlinePage:])
		return nil
	}
	if err := readFullAt(s.scratch, dst, offset); err != nil {
		return fmt.Errorf("read inline data back: %w", err)
	}
	return nil
}

func (s *inlineStore) close() {
	if s.scratch != nil {
		_ = s.scratch.Close() // its contents are no longer wanted
	}
	s.scratch, s.pages = nil, nil
}

// readFullAt allows for a ReaderAt that reports io.EOF along with the last bytes.
func readFullAt(r io.ReaderAt, dst []byte, offset int64) error {
	n, err := r.ReadAt(dst, offset)
	switch {
	case n == len(dst):
		return nil
	case err == nil || err == io.EOF:
		return io.ErrUnexpectedEOF
	}
	return err
}
