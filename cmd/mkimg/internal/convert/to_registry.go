package convert

import (
	"context"
	"fmt"
	"os"
	"slices"

	spec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/mkimg/mkimg/internal/build/outfile"
	"github.com/mkimg/mkimg/registry"
)

// ToRegistry is the Destination docker://REF.
type ToRegistry struct {
	*registry.Repository
	// BlobsFrom, if set, is a repository from which the registry may link blobs that it has.
	BlobsFrom *registry.Repository
}

// CheckNames implements Destination.
func (r ToRegistry) CheckNames(names []string) error {
	if name := registry.Prefix + r.String(); slices.Contains(names, name) {
		return fmt.Errorf("%s is the source; give the new image another tag", name)
	}
	return nil
}

// NewFile implements Destination.
func (ToRegistry) NewFile() (*outfile.Scratch, error) { return outfile.NewScratch(os.TempDir()) }

// PutBlob implements Destination.
func (r ToRegistry) PutBlob(ctx context.Context, d spec.Descriptor, file *outfile.Scratch) (bool, error) {
	return r.PushBlob(ctx, d, file, r.BlobsFrom)
}

// PutManifest implements Destination.
func (r ToRegistry) PutManifest(ctx context.Context, d spec.Descriptor, document []byte) error {
	return r.PushManifest(ctx, d.MediaType, document)
}

// Commit implements Destination.
func (r ToRegistry) Commit(ctx context.Context, d spec.Descriptor, document []byte) error {
	return r.Tag(ctx, d.MediaType, document)
}

// Close implements Destination. Blobs that no manifest names are the registry's to collect.
func (ToRegistry) Close() {}
