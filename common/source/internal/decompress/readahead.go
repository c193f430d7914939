package decompress

import (
	"cmp"
	"context"
	"io"
	"sync"
)

type buffer struct {
	data   [256 << 10]byte
	filled int
}

// readAhead reads a stream in a goroutine of its own, which ends with the stream or the context.
type readAhead struct {
	full    chan *buffer
	err     error      // valid once full is closed
	empties *sync.Pool // of *buffer

	current *buffer
	unread  []byte
}

// startReadAhead keeps about size bytes ahead of its caller.
func startReadAhead(ctx context.Context, r io.Reader, size int, empties *sync.Pool) *readAhead {
	a := &readAhead{full: make(chan *buffer, 1+size/len(buffer{}.data)), empties: empties}
	go func() {
		defer close(a.full)
		for a.err == nil {
			select {
			case a.full <- a.fill(ctx, r):
			case <-ctx.Done():
				a.err = context.Cause(ctx)
			}
		}
	}()
	return a
}

func (a *readAhead) fill(ctx context.Context, r io.Reader) *buffer {
	b, ok := a.empties.Get().(*buffer)
	if !ok {
		b = new(buffer)
	}
	for b.filled = 0; b.filled < len(b.data) && a.err == nil; {
		n, err := r.Read(b.data[b.filled:])
		b.filled += n
		a.err = cmp.Or(err, context.Cause(ctx))
	}
	return b
}

func (a *readAhead) Read(p []byte) (int, error) {
	for len(a.unread) == 0 {
		if a.current != nil {
			a.empties.Put(a.current)
		}
		a.current = <-a.full
		if a.current == nil {
			return 0, a.err
		}
		a.unread = a.current.data[:a.current.filled]
	}
	n := copy(p, a.unread)
	a.unread = a.unread[n:]
	return n, nil
}

// wait returns when the goroutine has ended. The context must be cancelled.
func (a *readAhead) wait() {
	for range a.full {
	}
}
