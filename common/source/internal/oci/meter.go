package oci

import (
	"io"
	"sync"
)

// meter sums up the progress of downloads that run side by side.
type meter struct {
	report func(bytes, total int64) // may be nil
	total  int64

	mu    sync.Mutex
	bytes int64
}

func (m *meter) watch(download io.ReadCloser) io.ReadCloser {
	if m.report == nil {
		return download
	}
	return meteredReader{download, m}
}

type meteredReader struct {
	io.ReadCloser
	*meter
}

func (r meteredReader) Read(p []byte) (int, error) {
	n, err := r.ReadCloser.Read(p)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.bytes += int64(n)
	r.report(r.bytes, max(r.total, r.bytes)) // old manifests give no sizes
	return n, err
}
