package oci

import (
	"path"
	"strings"

	"github.com/opencontainers/go-digest"
)

// savedImage is an entry of the manifest that docker save writes.
type savedImage struct {
	Config           string
	RepoTags, Layers []string
}

func (c *catalog) readDockerManifest() ([]savedImage, error) {
	return readDocument[[]savedImage](c, blobRef{name: dockerManifestFile, size: -1})
}

func (c *catalog) addSaved(saved savedImage) error {
	image := containerImage{names: saved.RepoTags, config: blobRef{name: saved.Config, size: -1}}
	// The configuration's file is named after its digest, and holds those of the layers.
	id := digest.NewDigestFromEncoded(digest.SHA256, strings.TrimSuffix(strings.TrimPrefix(path.Base(saved.Config), "sha256:"), ".json"))
	if id.Validate() == nil {
		image.config.digest, image.ids = id, []string{id.String()}
	}
	for _, name := range saved.Layers {
		image.layers = append(image.layers, blobRef{name: name, size: -1})
	}
	err := c.readConfig(&image)
	return c.add(image, err)
}
