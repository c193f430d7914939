package oci

import (
	"cmp"
	"context"
	"io"

	"github.com/opencontainers/go-digest"

	"github.com/mkimg/mkimg/common/source/internal/content"
	"github.com/mkimg/mkimg/common/source/internal/decompress"
	"github.com/mkimg/mkimg/common/source/internal/oci/catalog"
	"github.com/mkimg/mkimg/common/source/internal/tarball"
	"github.com/mkimg/mkimg/internal/base/tarformat"
)

// unpacked is a layer that is not compressed, with its digests checked.
type unpacked struct {
	content.Blob // a file, unless it was parsed as it went by
	name         string
	diffID       digest.Digest
	inPlace      bool // it is the layout's own file, not a copy
}

// erofsHead is how much of a layer tells whether it is an EROFS image. The bytes decide: such layers
// have had three media types, and docker save gives none.
const erofsHead = 1028

func startsEROFS(head []byte) bool {
	return len(head) == erofsHead && string(head[erofsHead-4:]) == "\xe2\xe1\xf5\xe0" && !tarformat.StartsArchive(head)
}

func (u unpacked) isEROFS() (bool, error) {
	head := make([]byte, min(u.Size, erofsHead))
	err := content.ReadFullAt(u.File, head, 0)
	return startsEROFS(head), err
}

// unpacking is the one pass over a layer.
type unpacking struct {
	catalog.Layer
	opened catalog.Opened
	budget decompress.Budget // with more than one worker, reading, decoding and hashing each have a goroutine
	// take reads the decompressed layer to its end. A plain file on this machine does not come to it.
	take func(io.Reader) (content.Blob, error)
}

func (u unpacking) run(ctx context.Context) (unpacked, error) {
	if u.opened.File != nil {
		if err := u.CheckSize(u.opened.Size); err != nil {
			return unpacked{}, err
		}
	}
	stored := &hashingReader{from: &content.WatchedReader{Ctx: ctx, From: u.opened}}
	if u.Size >= 0 { // an endless download stops at the first byte too many
		stored.from = io.LimitReader(stored.from, max(u.Size, u.Size+1))
	}
	if u.Digest != "" {
		stored.digester = u.Digest.Algorithm().Digester()
	}
	result, err := u.decode(ctx, stored)
	// A wrong digest explains a layer that does not decode or parse, so it is the better message.
	if err := cmp.Or(stored.check(u.Blob), err); err != nil {
		return unpacked{}, err
	}
	return result, catalog.CheckDigest("digest of the unpacked layer", result.diffID, cmp.Or(u.DiffID, result.diffID))
}

func (u unpacking) decode(ctx context.Context, stored *hashingReader) (result unpacked, err error) {
	packed := &gate{from: u.ahead(ctx, stored)}
	defer packed.Close()
	blob, decoder, err := tarball.Unpack(ctx, content.Blob{Stream: packed}, u.budget)
	if err != nil {
		return unpacked{}, err
	}
	algorithm := digest.Canonical
	if u.DiffID != "" {
		algorithm = u.DiffID.Algorithm()
	}
	plain := &hashingReader{from: blob.Stream, digester: algorithm.Digester()}
	diffID := plain.digester
	if decoder != nil {
		defer decoder.Close()
	} else if u.Digest != "" && u.Digest.Algorithm() == algorithm {
		plain.digester, diffID = nil, stored.digester // both are of the same bytes
	}
	if decoder == nil && u.opened.File != nil {
		result = unpacked{Blob: content.Blob{File: u.opened.File, Size: u.opened.Size}, inPlace: true}
		err = plain.drain()
	} else {
		hashed := u.ahead(ctx, plain)
		defer hashed.Close()
		result.Blob, err = u.take(hashed)
	}
	if err != nil {
		return unpacked{}, err
	}
	result.diffID = diffID.Digest()
	return result, nil
}

// ahead gives r a goroutine, unless the layer is so small that its buffers would cost more.
func (u unpacking) ahead(ctx context.Context, r io.Reader) io.ReadCloser {
	const small = 256 << 10
	if u.budget.Workers <= 1 || max(u.Size, u.opened.Size) < small {
		return io.NopCloser(r)
	}
	return decompress.ReadAhead(ctx, r)
}
