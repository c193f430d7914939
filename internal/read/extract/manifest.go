package extract

import (
	"io"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/mtree"
	"github.com/mkimg/mkimg/xattr"
)

// Describe returns all that an image says of an inode but its data, with the xattrs sorted.
func Describe(path string, n *lookup.Node) (*mtree.Entry, error) {
	e := &mtree.Entry{Path: path, Mode: n.Mode, UID: n.UID, GID: n.GID, Mtime: n.Mtime, Device: n.Device}
	var err error
	e.Xattrs, err = n.Xattrs()
	if err != nil {
		return nil, err
	}
	slices.SortStableFunc(e.Xattrs, func(a, b xattr.Attr) int { return strings.Compare(a.Name, b.Name) })
	switch n.Mode.Type() {
	case tree.Regular:
		e.Size = n.Size
	case tree.Symlink:
		e.Target, err = n.Target()
	}
	return e, err
}

func (e *entry) describe() (*mtree.Entry, error) {
	description, err := Describe(e.path(), e.node)
	if err != nil {
		return nil, e.fail("read", err)
	}
	if e.first != nil {
		description.HardLink = e.first.path()
	}
	return description, nil
}

// WriteManifest writes the manifest that gives an extracted tree back all it had in the image.
func (p *Plan) WriteManifest(w io.Writer) error {
	manifest := mtree.NewWriter(w)
	for _, e := range p.entries {
		description, err := e.describe()
		if err != nil {
			return err
		}
		if err := manifest.Write(description); err != nil {
			return err
		}
	}
	return manifest.Flush()
}
