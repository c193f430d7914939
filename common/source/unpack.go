package source

import (
	"bytes"
	"context"
	"errors"
	"io"

	"github.com/mkimg/mkimg/common/source/internal/decompress"
)

// watchedReader ends with its context, and remembers its failure.
type watchedReader struct {
	ctx  context.Context
	from io.Reader
	err  error
}

func (r *watchedReader) Read(p []byte) (int, error) {
	if r.err == nil {
		r.err = context.Cause(r.ctx)
	}
	if r.err != nil {
		return 0, r.err
	}
	n, err := r.from.Read(p)
	if err != nil && err != io.EOF {
		r.err = err
	}
	return n, err
}

// unpack returns the content of b and, if that has to be decoded, the decoder, which the caller
// closes. Only a plain file stays a file.
func unpack(ctx context.Context, b blob, workers int) (_ blob, decoder io.ReadCloser, err error) {
	head := make([]byte, blockSize)
	var stream io.Reader
	if b.file != nil {
		head, stream = head[:min(b.size, blockSize)], io.NewSectionReader(b.file, 0, b.size)
		err = readFullAt(b.file, head, 0)
	} else {
		rest := &watchedReader{ctx: ctx, from: interruptible(ctx, b.stream)}
		n, _ := io.ReadFull(rest, head) // the parser reports a short archive
		head, err = head[:n], rest.err
		stream = io.MultiReader(bytes.NewReader(head), rest)
	}
	format := decompress.Detect(head)
	if IsTar(head) {
		format = nil // whatever its first name is
	}
	switch {
	case err != nil:
		return blob{}, nil, err
	case !IsTar(head) && bytes.HasPrefix(head, []byte("PK\x03\x04")):
		return blob{}, nil, errors.New("the zip format is not supported; unpack it first")
	case format == nil && b.file != nil:
		return b, nil, nil
	case format == nil:
		return blob{stream: stream}, nil, nil
	default:
		decoder = format.NewReader(ctx, stream, workers)
		return blob{stream: decoder}, decoder, nil
	}
}
