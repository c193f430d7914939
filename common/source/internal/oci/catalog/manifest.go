package catalog

import (
	"context"
	"slices"
	"strings"

	spec "github.com/opencontainers/image-spec/specs-go/v1"
)

const (
	dockerConfigType = "application/vnd.docker.container.image.v1+json"
	// BuildKit marks the manifests of its attestations with this annotation.
	dockerReferenceType = "vnd.docker.reference.type"
)

// manifestOrIndex is either, in OCI's or Docker's dialect. Old ones do not state their media type,
// so the fields tell.
type manifestOrIndex struct {
	SchemaVersion int
	Annotations   map[string]string

	Manifests []spec.Descriptor // an index

	Config *spec.Descriptor // a manifest
	Layers []spec.Descriptor

	schema1
}

// walk follows the chain of documents in one layout.
type walk struct {
	*Catalog
	manifests, blobs locator
	// remote spares requests, which registries count: only the platforms that can be picked are read.
	remote bool
}

// isImage tells images and indexes from what else an index may list.
func isImage(d spec.Descriptor) bool {
	isDocument := d.MediaType == "" || strings.Contains(d.MediaType, "manifest") || strings.Contains(d.MediaType, "index")
	isAttestation := d.Annotations[dockerReferenceType] != "" || d.Platform != nil && d.Platform.OS == "unknown"
	return isDocument && !isAttestation
}

// below returns what d adds to what is known of the images under it.
func below(above Image, d spec.Descriptor) Image {
	above.ids = append(slices.Clip(above.ids), d.Digest.String())
	if d.Platform != nil {
		above.Platform = *d.Platform
	}
	return above
}

// addDescriptor adds the images at and below d. above holds the names that they inherit.
func (w walk) addDescriptor(ctx context.Context, d spec.Descriptor, above Image) error {
	if !isImage(d) {
		return nil
	}
	blob, err := w.manifests.blob(d)
	if err != nil {
		return err
	}
	return w.addDocument(ctx, blob, below(above, d))
}

func (w walk) addDocument(ctx context.Context, blob Blob, image Image) error {
	document, err := decode[manifestOrIndex](ctx, w.Catalog, blob)
	switch {
	case err != nil:
		return w.add(image, err)
	case document.SchemaVersion == 1:
		return w.addSchema1(document.schema1, image)
	case document.Config == nil:
		return w.addIndex(ctx, document.Manifests, image)
	case !slices.Contains([]string{spec.MediaTypeImageConfig, dockerConfigType, ""}, document.Config.MediaType):
		return nil // an artifact, such as a signature or a Helm chart
	}
	image.Annotations = document.Annotations
	if image.Config, err = w.blobs.blob(*document.Config); err != nil {
		return err
	}
	for _, d := range document.Layers {
		layer, err := w.blobs.blob(d)
		if err != nil {
			return err
		}
		image.Layers = append(image.Layers, Layer{Blob: layer})
	}
	return w.addWithConfig(ctx, image)
}

func (w walk) addIndex(ctx context.Context, manifests []spec.Descriptor, above Image) error {
	manifests = slices.DeleteFunc(manifests, func(d spec.Descriptor) bool { return !isImage(d) })
	for _, d := range manifests {
		if w.remote && d.Platform != nil && !w.choice.mayPick(*d.Platform, len(manifests)) {
			image := below(above, d)
			image.unread = true
			w.images = append(w.images, image)
		} else if err := w.addDescriptor(ctx, d, above); err != nil {
			return err
		}
	}
	return nil
}
