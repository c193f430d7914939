package decompress

import (
	"context"
	"errors"
	"io"
	"sync"
)

const (
	// No further part is detached while those under way hold this much, for each worker and in all.
	memoryPerWorker = 24 << 20
	maxMemory       = 128 << 20
	// maxDetached bounds the compressed bytes of a detached part.
	maxDetached = 32 << 20
	// maxPartAhead bounds the content that a part holds before its turn comes.
	maxPartAhead = 32 << 20
)

// sideBySide reads parts in their order, while those that are detached decode ahead.
type sideBySide struct {
	ctx      context.Context
	workers  int
	splitter *splitter
	queue    []queuedPart // only the last can be one that reads the input
	memory   int          // of the queue
	err      error        // what follows the queue
	buffers  sync.Pool
}

type queuedPart struct {
	io.Reader
	ahead  *readAhead // nil unless the part is detached
	memory int
}

func (s *sideBySide) Read(p []byte) (int, error) {
	for {
		for s.hasRoom() {
			s.enqueue()
		}
		if len(s.queue) == 0 {
			return 0, s.err
		}
		n, err := s.queue[0].Read(p)
		if errors.Is(err, io.EOF) {
			s.memory -= s.queue[0].memory
			s.queue[0] = queuedPart{}
			s.queue, err = s.queue[1:], nil
		}
		if n > 0 || err != nil || len(p) == 0 {
			return n, err
		}
	}
}

func (s *sideBySide) hasRoom() bool {
	if s.err != nil || len(s.queue) == 0 {
		return s.err == nil
	}
	inputIsFree := s.queue[len(s.queue)-1].ahead != nil
	return inputIsFree && len(s.queue) < s.workers && s.memory < min(min(s.workers, maxMemory/memoryPerWorker)*memoryPerWorker, s.splitter.partMemory)
}

func (s *sideBySide) enqueue() {
	p, err := s.splitter.next()
	switch {
	case err != nil:
		s.err = err
	case p.memory == 0:
		s.queue = append(s.queue, queuedPart{Reader: p.Reader})
	default:
		ahead := startReadAhead(s.ctx, p.Reader, min(p.size, maxPartAhead), &s.buffers)
		s.queue = append(s.queue, queuedPart{ahead, ahead, p.held()})
		s.memory += p.held()
	}
}

// wait returns when all goroutines have ended. The context must be cancelled.
func (s *sideBySide) wait() {
	for _, p := range s.queue {
		if p.ahead != nil {
			p.ahead.wait()
		}
	}
}
