package oci

import (
	"io"
	"io/fs"
	"sync"
)

// gate lends a stream to a reader that may leave a Read behind on another goroutine, as
// tarball.Unpack does when its context ends. After Close the stream is the lender's alone again.
type gate struct {
	mu     sync.Mutex
	from   io.ReadCloser
	closed bool
}

func (g *gate) Read(p []byte) (int, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.closed {
		return 0, fs.ErrClosed
	}
	return g.from.Read(p)
}

func (g *gate) Close() error {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.closed = true
	return g.from.Close()
}
