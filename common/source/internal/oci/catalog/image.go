package catalog

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/opencontainers/go-digest"
	spec "github.com/opencontainers/image-spec/specs-go/v1"
)

// Catalog is the images of one layout, or of one reference to a registry.
type Catalog struct {
	choice    Choice
	images    []Image
	documents int // read so far
}

// Image is one image for one platform.
type Image struct {
	Names       []string // whole names, or bare tags
	Platform    spec.Platform
	Annotations map[string]string // the manifest's
	Config      Blob
	Layers      []Layer // lowest first

	ids []string // the digests of the indexes above it, and last its manifest's
	// unusable is why the image cannot be read. That matters only if it is picked: an index
	// usually lists more platforms than were pulled.
	unusable error
	unread   bool // only its line in an index is known
}

// Layer is one layer of an image.
type Layer struct {
	Blob
	DiffID digest.Digest // valid, or empty in formats from before 2016
}

// add records an image. err is from reading it; all but a missing blob is passed on.
func (c *Catalog) add(image Image, err error) error {
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err == nil && len(image.Layers) > maxLayers {
		return fmt.Errorf("an image of %d layers is past the limit of %d", len(image.Layers), maxLayers)
	}
	if err != nil {
		image.unusable = err
	}
	c.images = append(c.images, image)
	return nil
}

// addWithConfig is add for an image that still lacks what its configuration says.
func (c *Catalog) addWithConfig(ctx context.Context, image Image) error {
	config, err := decode[struct {
		spec.Platform
		RootFS spec.RootFS
	}](ctx, c, image.Config)
	if err == nil {
		if image.Platform.OS == "" {
			image.Platform = config.Platform
		}
		image.unusable = image.setDiffIDs(config.RootFS.DiffIDs)
	}
	return c.add(image, err)
}

func (i *Image) setDiffIDs(ids []digest.Digest) error {
	if len(ids) != len(i.Layers) {
		return fmt.Errorf("the image has %d layers, and its configuration lists %d", len(i.Layers), len(ids))
	}
	for n, id := range ids {
		if err := id.Validate(); err != nil {
			return fmt.Errorf("digest %.200q: %w", id, err)
		}
		i.Layers[n].DiffID = id
	}
	return nil
}

// checkLayers refuses layers that are neither tars nor EROFS images. The bytes tell which it is.
func (i *Image) checkLayers() error {
	for n, layer := range i.Layers {
		t := layer.MediaType
		known := t == "" || strings.Contains(t, ".tar") || strings.Contains(t, ".erofs")
		if !known || strings.HasSuffix(t, "encrypted") {
			return fmt.Errorf("layer %d has the media type %.200q, which is not supported", n+1, t)
		}
	}
	return nil
}

// sameTree reports whether two images have the same layers, however those are compressed.
func (i *Image) sameTree(other *Image) bool {
	same := func(a, b Layer) bool { return a.DiffID == b.DiffID && (a.DiffID != "" || a.Name == b.Name) }
	return i.complete() && other.complete() && slices.EqualFunc(i.Layers, other.Layers, same)
}

func (i *Image) complete() bool { return i.unusable == nil && !i.unread }

func (i *Image) isMissing() bool { return errors.Is(i.unusable, fs.ErrNotExist) }

// group is the same for the platforms of one name, and for all images that have none.
func (i *Image) group() string {
	if len(i.Names) == 0 {
		return ""
	}
	return i.Names[0]
}

// hasTag accepts the digest of an index, the manifest or the configuration; a whole name; its end
// after a slash; or the tag alone.
func (i *Image) hasTag(tag string) bool {
	if tag == "" {
		return false
	}
	if id := strings.TrimPrefix(tag, "@"); slices.Contains(i.ids, id) || id != "" && id == i.Config.Digest.String() {
		return true
	}
	return slices.ContainsFunc(i.Names, func(name string) bool {
		return strings.HasSuffix("/"+name, "/"+tag) || strings.HasSuffix("/"+name, "/"+tag+":latest") || strings.HasSuffix(name, ":"+tag)
	})
}

func (i *Image) name() string {
	if len(i.Names) == 0 {
		return i.id()
	}
	return i.Names[0]
}

func (i *Image) id() string {
	if len(i.ids) == 0 {
		return i.Config.Name
	}
	return i.ids[len(i.ids)-1]
}
