package registry

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
)

// download reads one blob, over as many connections as it takes. After a cut it asks for the rest
// with a Range header.
type download struct {
	repository   *Repository
	ctx          context.Context
	path, accept string
	size         int64 // negative if unknown

	offset  int64
	body    io.ReadCloser // nil between connections
	sized   bool          // body has a stated length, so its end is the blob's
	backoff backoff
	err     error
}

func (r *Repository) newDownload(ctx context.Context, path, accept string, size int64) *download {
	return &download{repository: r, ctx: ctx, path: path, accept: accept, size: size, backoff: backoff{first: r.firstWait}}
}

func (d *download) Read(p []byte) (n int, _ error) {
	for n == 0 && len(p) > 0 && d.err == nil {
		var err error
		n, err = d.readOnce(p)
		if n > 0 {
			d.offset += int64(n)
			d.backoff = backoff{first: d.backoff.first}
		}
		if err != nil {
			d.err = d.recover(err)
		}
	}
	return n, d.err
}

func (d *download) readOnce(p []byte) (int, error) {
	if d.body == nil {
		if err := d.connect(); err != nil {
			return 0, err
		}
	}
	return d.body.Read(p)
}

// recover returns nil if it is worth connecting again, and else how the download ends.
func (d *download) recover(err error) error {
	_ = d.Close()          // it was only read
	ended := err == io.EOF //nolint:errorlint // only a bare EOF is the end
	switch {
	case ended && !d.sized && d.offset < d.size:
		err = cut(io.ErrUnexpectedEOF)
	case ended || d.offset == d.size && d.offset > 0:
		return io.EOF
	}
	if err := d.backoff.wait(d.ctx, err); err != nil {
		return d.repository.explain(err)
	}
	return nil
}

func (d *download) connect() error {
	header := http.Header{"Accept": {d.accept}}
	if d.offset > 0 {
		header.Set("Range", fmt.Sprintf("bytes=%d-", d.offset))
	}
	response, err := d.repository.get(d.ctx, d.path, header)
	if err != nil {
		return err
	}
	d.body, d.sized = response.Body, response.ContentLength >= 0
	var start int64 // a server may ignore the range
	if response.StatusCode == http.StatusPartialContent {
		d.sized = false // or send only a part of it
		if _, err := fmt.Sscanf(response.Header.Get("Content-Range"), "bytes %d-", &start); err != nil || start < 0 || start > d.offset {
			return errors.New("the registry sends another range of the blob than was asked for")
		}
	}
	_, err = io.CopyN(io.Discard, d.body, d.offset-start)
	return err
}

func (d *download) Close() error {
	body := d.body
	if body == nil {
		return nil
	}
	d.body = nil
	return body.Close()
}
