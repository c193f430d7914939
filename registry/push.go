package registry

import (
	"bytes"
	"context"
	"fmt"
	"io"

	"github.com/opencontainers/go-digest"
	spec "github.com/opencontainers/image-spec/specs-go/v1"
)

// PushBlob uploads a layer or a configuration, unless the repository has it, and reports whether it
// did. If from is another repository of the same registry, the registry is first asked to link the
// blob from there. from may be nil.
func (r *Repository) PushBlob(ctx context.Context, d spec.Descriptor, data io.ReaderAt, from *Repository) (sent bool, err error) {
	open := func() (io.ReadCloser, error) {
		sent = true
		return io.NopCloser(io.NewSectionReader(data, 0, d.Size)), nil
	}
	err = r.retry(ctx, func() error {
		if exists, err := r.remote.Blobs().Exists(ctx, d); exists || err != nil {
			return err
		}
		if r.canMountFrom(from) {
			return r.remote.Mount(ctx, d, from.remote.Reference.Repository, open)
		}
		body, _ := open()
		return r.remote.Blobs().Push(ctx, d, body)
	})
	return sent, r.pushFailure(d.Digest.String(), err)
}

func (r *Repository) canMountFrom(from *Repository) bool {
	return from != nil && from.remote.Reference.Registry == r.remote.Reference.Registry &&
		from.remote.Reference.Repository != r.remote.Reference.Repository
}

// PushManifest uploads a manifest or an index under its digest alone. Its blobs must be there.
func (r *Repository) PushManifest(ctx context.Context, mediaType string, document []byte) error {
	return r.putManifest(ctx, mediaType, document, digest.FromBytes(document).String())
}

// Tag is PushManifest, and moves the reference's tag to the manifest in the same request. If it comes
// last, a push that fails moves no tag.
func (r *Repository) Tag(ctx context.Context, mediaType string, document []byte) error {
	if asked, err := r.remote.Reference.Digest(); err == nil && asked != asked.Algorithm().FromBytes(document) {
		return r.pushFailure("the manifest", fmt.Errorf("its digest is %s", asked.Algorithm().FromBytes(document)))
	}
	return r.putManifest(ctx, mediaType, document, r.tagOrDigest())
}

func (r *Repository) putManifest(ctx context.Context, mediaType string, document []byte, name string) error {
	d := spec.Descriptor{MediaType: mediaType, Digest: digest.FromBytes(document), Size: int64(len(document))}
	return r.pushFailure("the manifest", r.retry(ctx, func() error {
		return r.remote.PushReference(ctx, d, bytes.NewReader(document), name)
	}))
}

func (r *Repository) pushFailure(what string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s%s: push of %s: %w", Prefix, r, what, err)
}
