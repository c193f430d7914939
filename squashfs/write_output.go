package squashfs

import (
	"bufio"
	"context"
	"io"
)

const outputBufferSize = 256 << 10

// output appends to the image. Its first error sticks, and ends the loops that feed it.
type output struct {
	ctx      context.Context
	buffer   *bufio.Writer
	position int64
	err      error
}

func newOutput(ctx context.Context, w io.WriterAt, start int64) *output {
	return &output{ctx: ctx, buffer: bufio.NewWriterSize(io.NewOffsetWriter(w, start), outputBufferSize), position: start}
}

func (o *output) put(p []byte) {
	if o.err == nil {
		_, o.err = o.buffer.Write(p)
	}
	o.position += int64(len(p))
}

func (o *output) fail(err error) {
	if o.err == nil {
		o.err = err
	}
}

func (o *output) noteCancellation() { o.fail(context.Cause(o.ctx)) }

func (o *output) flush() error {
	if o.err == nil {
		o.err = o.buffer.Flush()
	}
	return o.err
}
