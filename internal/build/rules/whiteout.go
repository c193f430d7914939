package rules

import (
	"slices"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/overlay"
	"github.com/mkimg/mkimg/xattr"
)

// markWhiteouts tells overlayfs to look for whiteouts in n, if it is a directory that has one.
func markWhiteouts(t *tree.Tree, n *tree.Inode) {
	isWhiteout := func(e tree.Entry) bool { return e.Inode.Mode.Type() == tree.CharDevice && e.Inode.Device == 0 }
	if !slices.ContainsFunc(n.Entries(), isWhiteout) {
		return
	}
	if _, marked := n.Xattrs.Get(overlay.Origin); !marked {
		n.Xattrs = t.Xattrs.With(n.Xattrs, xattr.Attr{Name: overlay.Origin})
	}
}

// isNoLayerMark spares what a source made of a layer's markers. Without them removed files would
// come back. The source's own xattrs of these names are gone by then.
func isNoLayerMark(name string) bool { return name != overlay.Opaque && name != overlay.Origin }
