package source

import (
	"errors"

	"github.com/mkimg/mkimg/common/source/internal/content"
	"github.com/mkimg/mkimg/common/source/internal/load"
)

// markLayers decides which images among the sources are layers, whose whiteouts and opaque
// directories count. An image that lies over nothing is one only if another image is: alone, it is
// being copied, with its whiteouts.
func markLayers(sources []Source) {
	var images []*imageSource
	for _, s := range sources {
		if image, ok := s.(*imageSource); ok {
			images = append(images, image)
		}
	}
	for _, image := range images {
		image.isLayer = !image.options.Plain && (len(images) > 1 || sources[0] != Source(image))
	}
}

func (s *imageSource) load(l *load.Loader) error {
	switch {
	case !s.isLayer:
		return s.walk(l, l.Tree.Root, nil)
	case s.options.Aufs:
		return s.walk(l, l.Tree.Root, l.NewBuilder(l.Tree.Root, load.MarkersStay))
	default:
		return s.walk(l, l.Tree.Root, l.NewBuilder(l.Tree.Root, load.MarkersDelete))
	}
}

// addImageLayer adds an EROFS layer of a container image.
func (o Options) addImageLayer(b *load.Builder, layer content.Blob) error {
	if b.OpenImage == nil {
		return errors.New("it is an EROFS image, and LoadOptions.OpenImage is not set")
	}
	image, err := b.OpenImage(layer.File, layer.Size)
	if err != nil {
		return err
	}
	b.Own(image)
	s := &imageSource{name: "its EROFS image", image: image, options: o}
	return s.walk(b.Loader, b.Root(), b)
}
