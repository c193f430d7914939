package decompress

import (
	"context"
	"io"

	"github.com/mkimg/mkimg/common/internal/codecs/streaming"
)

// A Budget is what a reader may use to decode ahead of its caller.
type Budget struct {
	Workers int
	// Memory, if not 0, bounds the bytes of the parts that are decoded side by side. The window of
	// the one that is being read comes on top.
	Memory int64
}

// partMemory is the most that one detached part may hold. No further one is detached once those under
// way hold as much, so together they hold less than twice that.
func (b Budget) partMemory() int {
	switch {
	case b.Workers <= 1:
		return 0
	case b.Memory == 0:
		return maxMemory
	}
	return int(min(b.Memory/2, maxMemory))
}

// NewReader returns the content of the stream r. With more than one worker it decodes ahead of
// the caller, on goroutines that end with the stream, the context or Close. Close waits for a
// read of r that is under way.
func (f *Format) NewReader(ctx context.Context, r io.Reader, budget Budget) io.ReadCloser {
	if budget.Workers <= 1 {
		return io.NopCloser(f.parts(ctx, r, budget))
	}
	ctx, cancel := context.WithCancel(ctx)
	parts := f.parts(ctx, r, budget)
	ahead := startReadAhead(ctx, parts, streamAhead, &parts.buffers)
	return readCloser{ahead, func() {
		cancel()
		ahead.wait()
		parts.wait()
	}}
}

// streamAhead evens out the pace of a decoder and that of a build, which takes data in bursts.
const streamAhead = 4 << 20

func (f *Format) parts(ctx context.Context, r io.Reader, budget Budget) *sideBySide {
	input := streaming.NewInput(readFunc(func(p []byte) (int, error) {
		if err := context.Cause(ctx); err != nil {
			return 0, err
		}
		return r.Read(p)
	}))
	return &sideBySide{ctx: ctx, workers: budget.Workers, splitter: &splitter{input: input, format: f, partMemory: budget.partMemory()}}
}

type readFunc func([]byte) (int, error)

func (f readFunc) Read(p []byte) (int, error) { return f(p) }

type readCloser struct {
	io.Reader
	close func()
}

func (r readCloser) Close() error {
	r.close()
	return nil
}
