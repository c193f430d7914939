package oci

import (
	"cmp"
	"context"
	"io"

	"github.com/opencontainers/go-digest"

	"github.com/mkimg/mkimg/common/source/internal/content"
	"github.com/mkimg/mkimg/common/source/internal/oci/catalog"
	"github.com/mkimg/mkimg/common/source/internal/spool"
	"github.com/mkimg/mkimg/common/source/internal/tarball"
	"github.com/mkimg/mkimg/internal/base/tarformat"
)

// unpacked is a layer as a file that is not compressed, with its digests checked.
type unpacked struct {
	content.Blob
	name    string
	diffID  digest.Digest
	inPlace bool // it is the layout's own file, not a copy
}

// isEROFS goes by the bytes: EROFS layers have had three media types, and docker save gives none.
func (u unpacked) isEROFS() (bool, error) {
	const superblock, magic = 1024, "\xe2\xe1\xf5\xe0"
	head := make([]byte, superblock+len(magic))
	if u.Size < int64(len(head)) {
		return false, nil
	}
	err := content.ReadFullAt(u.File, head, 0)
	return string(head[superblock:]) == magic && !tarformat.StartsArchive(head), err
}

// unpack reads a layer once. All but a plain file on this machine is copied to the spool.
func unpack(ctx context.Context, layer catalog.Layer, opened catalog.Opened, into *spool.Spool, workers int) (unpacked, error) {
	stored := &hashingReader{from: &content.WatchedReader{Ctx: ctx, From: opened}}
	if layer.Size >= 0 { // an endless download stops at the first byte too many
		stored.from = io.LimitReader(stored.from, max(layer.Size, layer.Size+1))
	}
	if opened.File != nil {
		if err := layer.CheckSize(opened.Size); err != nil {
			return unpacked{}, err
		}
	}
	if layer.Digest != "" {
		stored.digester = layer.Digest.Algorithm().Digester()
	}
	result, err := decode(ctx, layer, stored, opened, into, workers)
	// A wrong digest explains a stream that does not decode, so it is the better message.
	if err := cmp.Or(stored.check(layer.Blob), err); err != nil {
		return unpacked{}, err
	}
	return result, catalog.CheckDigest("digest of the unpacked layer", result.diffID, cmp.Or(layer.DiffID, result.diffID))
}

func decode(ctx context.Context, layer catalog.Layer, stored *hashingReader, opened catalog.Opened, into *spool.Spool, workers int) (unpacked, error) {
	blob, decoder, err := tarball.Unpack(ctx, content.Blob{Stream: stored}, workers)
	if err != nil {
		return unpacked{}, err
	}
	algorithm := digest.Canonical
	if layer.DiffID != "" {
		algorithm = layer.DiffID.Algorithm()
	}
	plain := &hashingReader{from: blob.Stream, digester: algorithm.Digester()}
	hashed := plain
	if decoder != nil {
		defer decoder.Close()
	} else if layer.Digest != "" && layer.Digest.Algorithm() == algorithm {
		plain.digester, hashed = nil, stored // both are of the same bytes
	}
	var result unpacked
	if decoder == nil && opened.File != nil {
		result = unpacked{Blob: content.Blob{File: opened.File, Size: opened.Size}, inPlace: true}
		err = plain.drain()
	} else {
		result.Blob, err = into.AddAll(plain)
	}
	result.diffID = hashed.digester.Digest()
	return result, err
}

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
