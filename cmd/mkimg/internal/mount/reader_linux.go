package mount

import (
	"io"
	"sync"

	"github.com/mkimg/mkimg/common/lookup"
)

const (
	// followedFiles is how many files can be decoded ahead at once.
	followedFiles = 4
	// largestSkip lets a sequence live on when the kernel's requests overtake each other.
	largestSkip = 4 * largestRead
)

// A reader serves reads of file data. The kernel asks for one piece of a file at a time, which keeps
// one core busy. So once a large file is read in sequence, the reader decodes ahead on the others.
type reader struct {
	mu        sync.Mutex
	sequences [followedFiles]sequence
	clock     uint64
}

// A sequence is the reads of one file, one after the other.
type sequence struct {
	// Under the reader's lock:
	file     lookup.ID
	users    int
	lastUsed uint64

	mu     sync.Mutex
	data   *lookup.Data
	next   int64         // where the last read ended
	stream io.ReadCloser // from next on; nil until a second read has followed the first
}

func (r *reader) read(n *lookup.Node, data *lookup.Data, p []byte, offset int64) error {
	if n.Size > 2*largestRead {
		if s := r.claim(n.ID); s != nil {
			served := s.read(data, p, offset, n.Size)
			r.release(s)
			if served {
				return nil
			}
		}
	}
	_, err := data.ReadAt(p, offset)
	return err
}

// claim returns the file's sequence, or takes over the one that was used longest ago, or is nil.
func (r *reader) claim(file lookup.ID) *sequence {
	r.mu.Lock()
	defer r.mu.Unlock()
	var chosen *sequence
	for i := range r.sequences {
		s := &r.sequences[i]
		if s.file == file {
			chosen = s
			break
		}
		if s.users == 0 && (chosen == nil || s.lastUsed < chosen.lastUsed) {
			chosen = s
		}
	}
	if chosen != nil {
		r.clock++
		chosen.file, chosen.users, chosen.lastUsed = file, chosen.users+1, r.clock
	}
	return chosen
}

func (r *reader) release(s *sequence) {
	r.mu.Lock()
	defer r.mu.Unlock()
	s.users--
}

// read reports whether it has filled p. Damage makes it give up: the stream meets that early, and
// only a read of the damaged block itself may fail.
func (s *sequence) read(data *lookup.Data, p []byte, offset, size int64) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	skip, end := offset-s.next, offset+int64(len(p))
	switch {
	case s.data != data || skip < -largestSkip || skip > largestSkip || skip != 0 && s.stream == nil:
		s.stop()
		s.data, s.next = data, end
		return false
	case skip < 0:
		return false
	case s.stream == nil:
		s.stream = data.Stream(offset)
	}
	_, err := io.CopyN(io.Discard, s.stream, skip)
	if err == nil {
		_, err = io.ReadFull(s.stream, p)
	}
	s.next = end
	if err != nil || end == size {
		s.stop()
	}
	return err == nil
}

func (s *sequence) stop() {
	if s.stream != nil {
		_ = s.stream.Close() // it cannot fail
		s.stream = nil
	}
}
