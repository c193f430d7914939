package oci

import (
	_ "crypto/sha256" // for digest
	_ "crypto/sha512"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/opencontainers/go-digest"
	spec "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/mkimg/mkimg/common/source/internal/content"
	"github.com/mkimg/mkimg/common/source/internal/load"
)

const (
	dockerManifestFile = "manifest.json"
	dockerConfigType   = "application/vnd.docker.container.image.v1+json"
	containerdName     = "io.containerd.image.name"
	// BuildKit marks the manifests of its attestations with this annotation.
	dockerReferenceType = "vnd.docker.reference.type"
)

// docs/limits.md lists these.
const (
	maxLayers       = 4096
	maxDocumentSize = 16 << 20
	maxDocuments    = 4096
)

// blobRef names a file of a layout, and what is known to check it by.
type blobRef struct {
	name   string
	digest digest.Digest // may be empty
	size   int64         // -1 if unknown
}

// containerImage is one image for one platform.
type containerImage struct {
	names  []string // tags
	ids    []string // the digests of the manifest and of the indexes above it
	config blobRef
	layers []blobRef
	// mediaTypes belong to layers, if the manifest gives them.
	mediaTypes []string

	platform spec.Platform
	diffIDs  []digest.Digest
	// missing is why the image cannot be used. A layout may list more platforms than were pulled.
	missing error
}

// HoldsImage tells a container image from a tree that merely has a file of such a name.
func HoldsImage(files Files) (bool, error) {
	c := catalog{files: files}
	if c.has(spec.ImageLayoutFile) && c.has(spec.ImageIndexFile) {
		return true, nil
	}
	if !c.has(dockerManifestFile) {
		return false, nil
	}
	saved, err := c.readDockerManifest()
	if errors.As(err, new(notDocument)) {
		return false, nil
	}
	return len(saved) > 0 && saved[0].Config != "" && saved[0].Layers != nil, err
}

// notDocument marks a file that could be read, and is not the JSON expected.
type notDocument struct{ error }

// catalog reads the JSON documents of a layout.
type catalog struct {
	files     Files
	tag       string // if set, images that plainly have another are not read
	documents int
	images    []containerImage
}

func (c *catalog) has(name string) bool {
	_, closer, err := c.files(name)
	return err == nil && closer.Close() == nil
}

func readDocument[T any](c *catalog, ref blobRef) (document T, err error) {
	if c.documents++; c.documents > maxDocuments {
		return document, fmt.Errorf("there are more manifests than the limit of %d; pick one with --tag", maxDocuments)
	}
	b, closer, err := c.files(ref.name)
	if err != nil {
		return document, err
	}
	defer closer.Close()
	if b.Size > maxDocumentSize {
		return document, notDocument{fmt.Errorf("%s: a document of %d bytes is past the limit of %d", ref.name, b.Size, maxDocumentSize)}
	}
	data := make([]byte, b.Size)
	if err = content.ReadFullAt(b.File, data, 0); err == nil {
		err = ref.checkSize(b.Size)
	}
	if err == nil && ref.digest != "" {
		err = checkDigest("digest", ref.digest.Algorithm().FromBytes(data), ref.digest)
	}
	if err == nil {
		if err = json.Unmarshal(data, &document); err != nil {
			err = notDocument{err}
		}
	}
	if err != nil {
		return document, fmt.Errorf("%s: %w", ref.name, err)
	}
	return document, nil
}

func (r blobRef) checkSize(size int64) error {
	if r.size >= 0 && size != r.size {
		return fmt.Errorf("the blob has %d bytes, and its digest is that of %d", size, r.size)
	}
	return nil
}

func checkDigest(what string, got, want digest.Digest) error {
	if got != want {
		return fmt.Errorf("the %s is %s, and should be %s", what, got, want)
	}
	return nil
}

func refOf(d spec.Descriptor) (blobRef, error) {
	if err := d.Digest.Validate(); err != nil {
		return blobRef{}, fmt.Errorf("digest %s: %w", load.Quote(string(d.Digest)), err)
	}
	return blobRef{path.Join(spec.ImageBlobsDir, d.Digest.Algorithm().String(), d.Digest.Encoded()), d.Digest, max(d.Size, 0)}, nil
}

// read fills c.images.
func (c *catalog) read() error {
	if c.has(spec.ImageLayoutFile) {
		index, err := readDocument[spec.Index](c, blobRef{name: spec.ImageIndexFile, size: -1})
		if err != nil {
			return err
		}
		// Docker leaves the index empty for an image that has no tag.
		if len(index.Manifests) > 0 || !c.has(dockerManifestFile) {
			return c.readIndex(index.Manifests)
		}
	}
	saved, err := c.readDockerManifest()
	for i := 0; i < len(saved) && err == nil; i++ {
		err = c.addSaved(saved[i])
	}
	return err
}

func (c *catalog) readIndex(manifests []spec.Descriptor) error {
	tops := make([]containerImage, len(manifests))
	for i, d := range manifests {
		tops[i].ids = []string{d.Digest.String()}
		for _, key := range [...]string{containerdName, spec.AnnotationRefName} {
			if name := d.Annotations[key]; name != "" {
				tops[i].names = append(tops[i].names, name)
			}
		}
	}
	tagged := func(image containerImage) bool { return image.hasTag(c.tag) }
	someTagged := slices.ContainsFunc(tops, tagged)
	for i, d := range manifests {
		if someTagged && !tagged(tops[i]) {
			continue
		}
		if err := c.addManifest(d, tops[i]); err != nil {
			return err
		}
	}
	return nil
}

// manifestOrIndex is either, in OCI's or Docker's dialect. Old ones do not state their media type.
type manifestOrIndex struct {
	SchemaVersion     int
	Config            *spec.Descriptor
	Layers, Manifests []spec.Descriptor
}

// addManifest adds the images at and below d. above holds the names that they inherit.
func (c *catalog) addManifest(d spec.Descriptor, above containerImage) error {
	isDocument := d.MediaType == "" || strings.Contains(d.MediaType, "manifest") || strings.Contains(d.MediaType, "index")
	if !isDocument || d.Annotations[dockerReferenceType] != "" || d.Platform != nil && d.Platform.OS == "unknown" {
		return nil
	}
	image := above
	image.ids = append(slices.Clip(image.ids), d.Digest.String())
	if d.Platform != nil {
		image.platform = *d.Platform
	}
	ref, err := refOf(d)
	if err != nil {
		return err
	}
	document, err := readDocument[manifestOrIndex](c, ref)
	switch {
	case err != nil:
		return c.add(image, err)
	case document.SchemaVersion == 1:
		return c.add(image, fmt.Errorf("%s: Docker's schema 1 is not supported; skopeo copy converts it", ref.name))
	case document.Config == nil:
		for i := 0; i < len(document.Manifests) && err == nil; i++ {
			err = c.addManifest(document.Manifests[i], image)
		}
		return err
	case !slices.Contains([]string{spec.MediaTypeImageConfig, dockerConfigType, ""}, document.Config.MediaType):
		return nil // an artifact, such as a signature
	}
	if image.config, err = refOf(*document.Config); err != nil {
		return err
	}
	for _, layer := range document.Layers {
		ref, err := refOf(layer)
		if err != nil {
			return err
		}
		image.layers, image.mediaTypes = append(image.layers, ref), append(image.mediaTypes, layer.MediaType)
	}
	err = c.readConfig(&image)
	return c.add(image, err)
}

// add records an image, or passes on an error that is not about a missing blob.
func (c *catalog) add(image containerImage, err error) error {
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	image.missing = err
	c.images = append(c.images, image)
	return nil
}

func (c *catalog) readConfig(image *containerImage) error {
	if len(image.layers) > maxLayers {
		return fmt.Errorf("an image of %d layers is past the limit of %d", len(image.layers), maxLayers)
	}
	config, err := readDocument[struct {
		spec.Platform
		RootFS spec.RootFS
	}](c, image.config)
	if err != nil {
		return err
	}
	if image.platform.OS == "" {
		image.platform = config.Platform
	}
	image.diffIDs = config.RootFS.DiffIDs
	return nil
}
