package catalog

import (
	"context"
	"path"
	"slices"

	spec "github.com/opencontainers/image-spec/specs-go/v1"
)

// containerdName is the annotation with an image's whole name, where OCI's may hold only the tag.
const containerdName = "io.containerd.image.name"

// readOCI reads an OCI layout, and the list of docker save if that lies beside it.
func readOCI(ctx context.Context, c *Catalog, files Files) error {
	isSaved := exists(files, manifestFile)
	if isSaved && !exists(files, spec.ImageIndexFile) {
		return readSaved(ctx, c, files)
	}
	manifests, err := readTopIndex(ctx, c, files)
	if err != nil {
		return err
	}
	// A layout may hold thousands of images. If the tag is here, the others need not be read.
	lacksTag := func(d spec.Descriptor) bool {
		top := below(named(d), d)
		return !top.hasTag(c.choice.Tag)
	}
	tagged := slices.DeleteFunc(slices.Clone(manifests), lacksTag)
	if len(tagged) > 0 {
		manifests = tagged
	}
	locate := func(d spec.Descriptor) Blob {
		return fileBlob(files, path.Join(spec.ImageBlobsDir, d.Digest.Algorithm().String(), d.Digest.Encoded()))
	}
	w := walk{Catalog: c, manifests: locate, blobs: locate}
	for _, d := range manifests {
		if err := w.addDescriptor(ctx, d, named(d)); err != nil {
			return err
		}
	}
	// Docker leaves images without a tag out of the index.
	if isSaved && len(tagged) == 0 {
		return readSaved(ctx, c, files)
	}
	return nil
}

func named(d spec.Descriptor) (image Image) {
	for _, key := range [...]string{containerdName, spec.AnnotationRefName} {
		if name := d.Annotations[key]; name != "" {
			image.Names = append(image.Names, name)
		}
	}
	return image
}

// readTopIndex reads index.json, or what stood for it before 1.0: one descriptor a file in refs/.
func readTopIndex(ctx context.Context, c *Catalog, files Files) ([]spec.Descriptor, error) {
	tags := files.List("refs", maxDocuments+1)
	if len(tags) == 0 || exists(files, spec.ImageIndexFile) {
		index, err := decode[spec.Index](ctx, c, fileBlob(files, spec.ImageIndexFile))
		return index.Manifests, err
	}
	var manifests []spec.Descriptor
	for _, tag := range slices.Sorted(slices.Values(tags)) {
		d, err := decode[spec.Descriptor](ctx, c, fileBlob(files, "refs/"+tag))
		if err != nil {
			return nil, err
		}
		d.Annotations = map[string]string{spec.AnnotationRefName: tag}
		manifests = append(manifests, d)
	}
	return manifests, nil
}
