package source

import (
	"context"
	"io"

	spec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/mkimg/mkimg/common/source/internal/oci"
)

// A Registry serves one container image by digest. Package registry has one that speaks HTTP.
// Its bytes are not trusted: each is checked against the digest that Resolve gave. A descriptor's
// Size is negative if it is unknown. FetchBlob is called from several goroutines.
type Registry interface {
	// Resolve returns the digest and the size of the image's manifest or index.
	Resolve(ctx context.Context) (spec.Descriptor, error)
	// FetchManifest opens a manifest or an index.
	FetchManifest(ctx context.Context, d spec.Descriptor) (io.ReadCloser, error)
	// FetchBlob opens a configuration or a layer.
	FetchBlob(ctx context.Context, d spec.Descriptor) (io.ReadCloser, error)
}

// Remote returns the source for a container image in a registry. name stands for it in messages.
// progress may be nil; it is told how much of the layers has arrived, from one goroutine at a time.
func Remote(name string, registry Registry, options Options, progress func(bytes, total int64)) Source {
	return &containerSource{name: name, origin: oci.InRegistry(name, registry, progress), options: options}
}
