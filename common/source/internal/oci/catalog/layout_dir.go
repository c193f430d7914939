package catalog

import (
	"bytes"
	"context"

	spec "github.com/opencontainers/image-spec/specs-go/v1"
)

func hasDirVersion(ctx context.Context, files Files) bool {
	version, _ := fileBlob(files, "version").readAll(ctx) // the oldest have no such file
	return bytes.HasPrefix(version, []byte("Directory Transport Version:"))
}

// readDir reads what skopeo's dir: and podman save --format docker-dir write: the documents and
// layers of one image as a registry serves them, side by side.
func readDir(ctx context.Context, c *Catalog, files Files) error {
	named := func(endings ...string) locator {
		return func(d spec.Descriptor) Blob {
			var names []string
			for _, ending := range endings {
				// Only a hash other than SHA-256 is spelled out.
				names = append(names, d.Digest.Encoded()+ending, d.Digest.Algorithm().String()+"-"+d.Digest.Encoded()+ending)
			}
			return firstFile(files, names...)
		}
	}
	// Up to version 1.0 of the layout, the name of every blob ended in .tar.
	w := walk{Catalog: c, manifests: named(".manifest.json"), blobs: named("", ".tar")}
	top := fileBlob(files, manifestFile)
	data, err := top.ReadDocument(ctx)
	if err != nil {
		return err
	}
	return w.addDocument(ctx, memoryBlob(top.Name, data), Image{ids: []string{digestOfDocument(data).String()}})
}
