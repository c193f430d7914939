package decompress

import (
	"context"
	"io"
)

const (
	aheadBuffers = 4
	aheadSize    = 256 << 10
)

// readAhead reads a stream in a goroutine of its own, which ends with the stream or the context.
type readAhead struct {
	cancel      context.CancelFunc
	full, empty chan []byte
	err         error // valid once full is closed

	current, unread []byte
}

func startReadAhead(ctx context.Context, cancel context.CancelFunc, r io.Reader) *readAhead {
	a := &readAhead{cancel: cancel, full: make(chan []byte, aheadBuffers), empty: make(chan []byte, aheadBuffers)}
	for range aheadBuffers {
		a.empty <- nil
	}
	go func() {
		defer close(a.full)
		for a.err == nil {
			select {
			case buffer := <-a.empty:
				a.full <- a.fill(ctx, buffer, r)
			case <-ctx.Done():
				a.err = context.Cause(ctx)
			}
		}
	}()
	return a
}

func (a *readAhead) fill(ctx context.Context, buffer []byte, r io.Reader) []byte {
	if buffer == nil {
		buffer = make([]byte, aheadSize)
	}
	filled := 0
	for filled < aheadSize && a.err == nil {
		var n int
		if n, a.err = r.Read(buffer[filled:aheadSize]); a.err == nil {
			a.err = context.Cause(ctx)
		}
		filled += n
	}
	return buffer[:filled]
}

func (a *readAhead) Read(p []byte) (int, error) {
	for len(a.unread) == 0 {
		if a.current != nil {
			a.empty <- a.current
		}
		if a.current = <-a.full; a.current == nil {
			return 0, a.err
		}
		a.unread = a.current
	}
	n := copy(p, a.unread)
	a.unread = a.unread[n:]
	return n, nil
}

// Close returns when the goroutine has ended.
func (a *readAhead) Close() error {
	a.cancel()
	for range a.full {
	}
	return nil
}
