package oci

import (
	"errors"
	"fmt"

	"github.com/mkimg/mkimg/common/source/internal/content"
	"github.com/mkimg/mkimg/common/source/internal/load"
	"github.com/mkimg/mkimg/common/source/internal/oci/catalog"
	"github.com/mkimg/mkimg/common/source/internal/tarball"
	"github.com/mkimg/mkimg/common/tree"
)

// Options are those of source.Options that concern a container image.
type Options struct {
	Tag, Platform string
	Aufs          bool
	// AddImage adds a layer that is an EROFS image.
	AddImage func(*load.Builder, content.Blob) error
}

// Flatten lays the layers of one image over each other. Their whiteouts act on the image's own
// layers, and not on earlier sources.
func (o *Origin) Flatten(l *load.Loader, options Options) error {
	if l.Index != nil {
		return errors.New("a tar index needs a plain tar, and this is a container image")
	}
	images, _, err := o.pick(l.Ctx, catalog.Choice{Tag: options.Tag, Platform: options.Platform})
	if err != nil {
		return o.explain(l.Ctx, err)
	}
	layers, markers := images[0].Layers, load.MarkersDelete
	if options.Aufs {
		if len(layers) != 1 {
			return fmt.Errorf("Options.Aufs keeps one layer, and the image has %d", len(layers))
		}
		markers = load.MarkersStay
	}
	root := l.Tree.Root
	if len(root.Entries()) > 0 {
		root = tree.ImpliedDirectory()
	}
	if len(layers) == 1 {
		err = o.addLone(l.NewBuilder(root, markers), layers[0], options)
	} else {
		err = o.eachLayer(l, layers, func(layer unpacked) error { return options.addLayer(l.NewBuilder(root, markers), layer) })
	}
	if err == nil && root != l.Tree.Root {
		l.Merge(l.Tree.Root, root)
	}
	return o.explain(l.Ctx, err)
}

func (o Options) addLayer(b *load.Builder, layer unpacked) error {
	isEROFS, err := layer.isEROFS()
	if err != nil {
		return err
	}
	if isEROFS {
		return o.AddImage(b, layer.Blob)
	}
	return addTar(b, layer.Blob, layer.name)
}

func addTar(b *load.Builder, tar content.Blob, name string) error {
	r := tarball.NewReader(b.Ctx, tar)
	r.Vouched = true
	return r.AddAll(b, name)
}
