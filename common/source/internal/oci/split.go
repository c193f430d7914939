package oci

import (
	"fmt"
	"io"
	"slices"

	"github.com/opencontainers/go-digest"

	"github.com/mkimg/mkimg/common/source/internal/load"
	"github.com/mkimg/mkimg/common/source/internal/oci/catalog"
)

// Platforms returns one image for each platform that the options leave, and a sentence for each
// that is left out.
func (o *Origin) Platforms(l *load.Loader, options Options) (images []*catalog.Image, skipped []string, err error) {
	images, absent, err := o.pick(l.Ctx, catalog.Choice{Tag: options.Tag, Platform: options.Platform, AllPlatforms: true})
	if err != nil {
		return nil, nil, err
	}
	for _, platform := range absent {
		skipped = append(skipped, fmt.Sprintf("the platform %s is left out: it is listed, but was not pulled", platform))
	}
	first := catalog.PlatformName(images[0].Platform)
	images = slices.DeleteFunc(images, func(image *catalog.Image) bool {
		isOther := image.Platform.OS != "linux" && image.Platform.OS != ""
		if isOther {
			skipped = append(skipped, fmt.Sprintf("the platform %s is left out: only Linux has overlayfs", catalog.PlatformName(image.Platform)))
		}
		return isOther
	})
	if len(images) == 0 {
		return nil, nil, fmt.Errorf("the image is for %s, and only Linux has overlayfs", first)
	}
	return images, slices.Compact(skipped), nil
}

// SplitLayer is a layer, apart from the others.
type SplitLayer struct {
	Changes *load.Changes
	DiffID  digest.Digest
	Tar     *io.SectionReader // nil for an EROFS layer
}

// Split reads the layers of an image into s.
func (o *Origin) Split(s *load.Splitter, image *catalog.Image, options Options) (layers []SplitLayer, err error) {
	err = o.eachLayer(s.Loader, image.Layers, func(layer unpacked) error {
		changes, err := s.Next(func(b *load.Builder) error { return options.addLayer(b, layer) })
		split := SplitLayer{Changes: changes, DiffID: layer.diffID}
		if isEROFS, _ := layer.isEROFS(); !isEROFS { // addLayer has reported a failure
			split.Tar = io.NewSectionReader(layer.File, 0, layer.Size)
		}
		layers = append(layers, split)
		return err
	})
	if err != nil {
		return nil, err
	}
	return layers, s.Finish()
}
