package oci

import (
	"cmp"
	"io"

	"github.com/opencontainers/go-digest"

	"github.com/mkimg/mkimg/common/source/internal/oci/catalog"
)

// hashingReader counts and hashes what is read through it.
type hashingReader struct {
	from     io.Reader
	digester digest.Digester // may be nil
	count    int64
}

func (r *hashingReader) Read(p []byte) (int, error) {
	n, err := r.from.Read(p)
	r.count += int64(n)
	if r.digester != nil {
		r.digester.Hash().Write(p[:n])
	}
	return n, err
}

func (r *hashingReader) drain() error {
	// The wrapper hides Discard's ReadFrom, which reads 8 KiB at a time.
	_, err := io.CopyBuffer(struct{ io.Writer }{io.Discard}, r, make([]byte, 32<<10))
	return err
}

// check reads what is left, and compares the whole with what the manifest says of it.
func (r *hashingReader) check(want catalog.Blob) error {
	if r.digester == nil {
		return nil
	}
	if err := r.drain(); err != nil {
		return err
	}
	return cmp.Or(want.CheckSize(r.count), catalog.CheckDigest("digest", r.digester.Digest(), want.Digest))
}
