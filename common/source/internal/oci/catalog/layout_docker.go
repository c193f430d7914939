package catalog

import (
	"context"
	"path"
	"slices"
	"strings"

	"github.com/opencontainers/go-digest"
)

// savedImage is an entry of the list that docker save writes. Config and Layers are paths.
type savedImage struct {
	Config           string
	RepoTags, Layers []string
}

// readSaved reads that list. An image that the catalog has already only gains its names.
func readSaved(ctx context.Context, c *Catalog, files Files) error {
	list, err := decode[[]savedImage](ctx, c, fileBlob(files, manifestFile))
	if err != nil {
		return err
	}
	indexed := len(c.images)
	for _, saved := range list {
		image := Image{Names: saved.RepoTags, Config: fileBlob(files, saved.Config)}
		// Nothing but its name vouches for the configuration, which vouches for the layers.
		if id := digestInName(saved.Config); id != "" {
			image.Config.Digest, image.ids = id, []string{id.String()}
			at := slices.IndexFunc(c.images[:indexed], func(known Image) bool { return known.Config.Digest == id })
			if at >= 0 {
				c.addNames(at, saved.RepoTags)
				continue
			}
		}
		for _, name := range saved.Layers {
			image.Layers = append(image.Layers, Layer{Blob: fileBlob(files, name)})
		}
		if err := c.addWithConfig(ctx, image); err != nil {
			return err
		}
	}
	return nil
}

// addNames gives more names to an image, and to the other platforms of its index.
func (c *Catalog) addNames(at int, names []string) {
	top := c.images[at].ids[0]
	for i := range c.images {
		if image := &c.images[i]; len(image.ids) > 0 && image.ids[0] == top {
			image.Names = slices.Concat(image.Names, names)
		}
	}
}

// digestInName reads Docker's HEX.json and blobs/sha256/HEX, and crane's sha256:HEX.
func digestInName(name string) digest.Digest {
	hex := strings.TrimSuffix(strings.TrimPrefix(path.Base(name), "sha256:"), ".json")
	if id := digest.NewDigestFromEncoded(digest.SHA256, hex); id.Validate() == nil {
		return id
	}
	return ""
}
