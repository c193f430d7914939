package decompress

import (
	"context"
	"io"

	"github.com/mkimg/mkimg/common/internal/codecs/streaming"
)

// NewReader returns the content of the stream r. With more than one worker it decodes ahead of
// the caller, on goroutines that end with the stream, the context or Close. Close waits for a
// read of r that is under way.
func (f *Format) NewReader(ctx context.Context, r io.Reader, workers int) io.ReadCloser {
	if workers <= 1 {
		return io.NopCloser(f.parts(ctx, r, 1))
	}
	ctx, cancel := context.WithCancel(ctx)
	parts := f.parts(ctx, r, workers)
	ahead := startReadAhead(ctx, parts, streamAhead, &parts.buffers)
	return readCloser{ahead, func() {
		cancel()
		ahead.wait()
		parts.wait()
	}}
}

// streamAhead evens out the pace of a decoder and that of a build, which takes data in bursts.
const streamAhead = 4 << 20

func (f *Format) parts(ctx context.Context, r io.Reader, workers int) *sideBySide {
	input := streaming.NewInput(readFunc(func(p []byte) (int, error) {
		if err := context.Cause(ctx); err != nil {
			return 0, err
		}
		return r.Read(p)
	}))
	return &sideBySide{ctx: ctx, workers: workers, splitter: &splitter{input: input, format: f, detach: workers > 1}}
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
