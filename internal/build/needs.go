package build

import (
	"context"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/mkimg/mkimg/common/layout"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/erofs"
	"github.com/mkimg/mkimg/squashfs"
	"github.com/mkimg/mkimg/xattr"
)

// A needsReader is a reader of either format.
type needsReader interface {
	Needs(ctx context.Context, xattrNames []string) (layout.Needs, error)
}

// findNeeds asks the finished image what it needs of a kernel, so a build and inspect cannot disagree.
func (r *run) findNeeds(ctx context.Context, image io.ReaderAt) error {
	reader, err := r.openBuilt(lookup.NewStorage(image, r.outcome.ImageBytes, lookup.Options{}))
	if err == nil {
		r.outcome.Needs, err = reader.Needs(ctx, r.xattrNames())
	}
	if err != nil {
		return fmt.Errorf("reading the image back: %w", err)
	}
	return nil
}

func (r *run) openBuilt(storage *lookup.Storage) (needsReader, error) {
	if _, ok := r.Writer.(*squashfs.Writer); ok {
		return squashfs.NewReader(storage)
	}
	return erofs.NewReader(storage)
}

// xattrNames comes from the tree, since the image would have to be walked for them.
func (r *run) xattrNames() []string {
	names := make(map[string]bool)
	if r.Composefs != nil {
		names["trusted.overlay.opaque"] = true // on its root
	}
	var previous *xattr.Set // neighbours mostly share one
	for _, n := range r.tree.Inodes {
		if n.Xattrs == previous {
			continue
		}
		previous = n.Xattrs
		for _, attr := range n.Xattrs.Attrs() {
			names[attr.Name] = true
		}
	}
	return slices.Collect(maps.Keys(names))
}
