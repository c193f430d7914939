package decompress

import (
	"context"
	"io"
	"sync"
)

// ReadAhead moves the work behind r, such as a download or a hash, to a goroutine of its own. Close
// waits for a read that is under way; what was read ahead is then lost.
func ReadAhead(ctx context.Context, r io.Reader) io.ReadCloser {
	const size = 512 << 10
	ctx, cancel := context.WithCancel(ctx)
	ahead := startReadAhead(ctx, r, size, new(sync.Pool))
	return readCloser{ahead, func() {
		cancel()
		ahead.wait()
	}}
}
