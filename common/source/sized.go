package source

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/mkimg/mkimg/common/source/internal/content"
	"github.com/mkimg/mkimg/common/source/internal/load"
)

// sizedContent holds a reader from elsewhere to the size that was announced.
type sizedContent struct {
	ctx  context.Context // ends the wait for a reader that stalls
	path string
	size int64
	open func() (io.ReadCloser, error)
}

// Open implements tree.Content.
func (c *sizedContent) Open() (io.ReadCloser, error) {
	open := func() (io.ReadCloser, error) {
		r, err := c.open()
		if err != nil {
			return nil, err // r may be a nil pointer in an interface
		}
		return r, nil
	}
	r, err := content.Await(c.ctx, open, func(late io.ReadCloser) {
		if late != nil {
			_ = late.Close() // nothing was read
		}
	})
	if err == nil && r == nil {
		err = errors.New("opening it gave neither a reader nor an error")
	}
	if err != nil {
		return nil, c.failure(err)
	}
	return &sizedReader{c, &content.AbandonableReader{Ctx: c.ctx, From: r}, c.size}, nil
}

// checkEmpty is for a size of 0, which no store would read to find it wrong.
func (c *sizedContent) checkEmpty() error {
	r, err := c.Open()
	if err != nil {
		return err
	}
	return r.Close()
}

func (c *sizedContent) failure(err error) error { return fmt.Errorf("%s: %w", load.Quote(c.path), err) }

type sizedReader struct {
	*sizedContent
	from io.ReadCloser
	left int64
}

func (r *sizedReader) Read(p []byte) (int, error) {
	p, eof := content.Clip(p, 0, r.left)
	n, err := io.ReadFull(r.from, p)
	r.left -= int64(n)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = fmt.Errorf("the data ends after %d of %d bytes", r.size-r.left, r.size)
	}
	if err != nil {
		return n, r.failure(err)
	}
	return n, eof
}

// Close reads on to the end, where a reader such as archive/zip's reports a wrong checksum.
func (r *sizedReader) Close() error {
	var err error
	if r.left == 0 {
		if _, err = io.ReadFull(r.from, make([]byte, 1)); err == nil {
			err = fmt.Errorf("the data is longer than the %d bytes announced", r.size)
		} else if errors.Is(err, io.EOF) {
			err = nil
		}
	}
	if err = errors.Join(err, r.from.Close()); err != nil {
		return r.failure(err)
	}
	return nil
}
