package decompress

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/zstd"
)

// maxWindow bounds the history that a stream may ask a decoder to keep.
const maxWindow = 1 << 30

// NewReader returns the content of the stream r. With more than one worker it decodes ahead of
// the caller, on goroutines that end with the stream, the context or Close. Close waits for a
// read of r that is under way.
func (f *Format) NewReader(ctx context.Context, r io.Reader, workers int) io.ReadCloser {
	if workers <= 1 {
		return io.NopCloser(&decompressor{format: f, input: watchedReader{ctx: ctx, from: r}})
	}
	ctx, cancel := context.WithCancel(ctx)
	return startReadAhead(ctx, cancel, &decompressor{format: f, input: watchedReader{ctx: ctx, from: r}})
}

// watchedReader ends with its context, counts the bytes read, and remembers the failure that some
// decoders hide.
type watchedReader struct {
	ctx   context.Context
	from  io.Reader
	count int64
	err   error
}

func (r *watchedReader) Read(p []byte) (int, error) {
	if r.err == nil {
		r.err = context.Cause(r.ctx)
	}
	if r.err != nil {
		return 0, r.err
	}
	n, err := r.from.Read(p)
	if r.count += int64(n); err != nil && err != io.EOF {
		r.err = err
	}
	return n, err
}

// unsupportedError is about a stream that may well be whole.
type unsupportedError string

func (e unsupportedError) Error() string { return string(e) }

var errLargeWindow = unsupportedError(fmt.Sprintf("its compression needs a window past the limit of %d bytes", maxWindow))

// decompressor names the format and the place in its decoder's errors.
type decompressor struct {
	format  *Format
	input   watchedReader
	decoder io.Reader
	err     error
}

func (d *decompressor) Read(p []byte) (n int, err error) {
	if d.err != nil {
		return 0, d.err
	}
	if d.format.open == nil {
		return 0, fmt.Errorf("the %s format is not supported; unpack it first", d.format.name)
	}
	if d.decoder == nil {
		d.decoder, err = d.format.open(bufio.NewReaderSize(&d.input, 64<<10))
		if errors.Is(err, io.EOF) {
			err = io.ErrUnexpectedEOF
		}
	}
	if err == nil {
		n, err = d.decoder.Read(p)
	}
	switch {
	case err == nil || err == io.EOF && d.input.err == nil: //nolint:errorlint // only a bare EOF is the end
		d.err = err
	case d.input.err != nil:
		d.err = d.input.err
	case errors.As(err, new(unsupportedError)):
		d.err = err
	case errors.Is(err, zstd.ErrWindowSizeExceeded) || errors.Is(err, zstd.ErrDecoderSizeExceeded):
		d.err = errLargeWindow
	case errors.Is(err, io.ErrUnexpectedEOF):
		d.err = fmt.Errorf("the %s stream is cut short at byte %d", d.format.name, d.input.count)
	default:
		d.err = fmt.Errorf("the %s stream is damaged before byte %d: %w", d.format.name, d.input.count, err)
	}
	return n, d.err
}

// noEOF returns the error for a read that got too little.
func noEOF(err error) error {
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}
