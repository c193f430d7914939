package catalog

import (
	"context"
	"fmt"
	"io"
	"strings"

	spec "github.com/opencontainers/image-spec/specs-go/v1"
)

// Registry is source.Registry.
type Registry interface {
	Resolve(ctx context.Context) (spec.Descriptor, error)
	FetchManifest(ctx context.Context, d spec.Descriptor) (io.ReadCloser, error)
	FetchBlob(ctx context.Context, d spec.Descriptor) (io.ReadCloser, error)
}

// ReadRegistry lists the images that a registry has under one reference, whose name they get.
func ReadRegistry(ctx context.Context, name string, registry Registry, choice Choice) (*Catalog, error) {
	top, err := registry.Resolve(ctx)
	if err != nil {
		return nil, err
	}
	top.MediaType = "" // some servers call every manifest application/json
	c := &Catalog{choice: choice}
	w := walk{Catalog: c, manifests: fetchedBy(registry.FetchManifest), blobs: fetchedBy(registry.FetchBlob), remote: true}
	return c, w.addDescriptor(ctx, top, Image{Names: []string{name}})
}

func fetchedBy(fetch func(context.Context, spec.Descriptor) (io.ReadCloser, error)) locator {
	return func(d spec.Descriptor) Blob {
		blob := Blob{Name: d.Digest.String()}
		blob.Open = func(ctx context.Context) (Opened, error) {
			if err := refuseForeign(d); err != nil {
				return Opened{}, err
			}
			body, err := fetch(ctx, d)
			return Opened{ReadCloser: body}, err
		}
		return blob
	}
}

// refuseForeign keeps a manifest from sending us to a host that the user did not name.
func refuseForeign(d spec.Descriptor) error {
	switch {
	case len(d.URLs) > 0:
		return fmt.Errorf("it is a foreign layer, kept at %.200q; nothing is fetched from outside the registry", d.URLs[0])
	case strings.Contains(d.MediaType, ".foreign.") || strings.Contains(d.MediaType, ".nondistributable."):
		return fmt.Errorf("it is a foreign layer, of the type %.200q; nothing is fetched from outside the registry", d.MediaType)
	}
	return nil
}
